// The line to the robot. The server holds the task; the page shows its state, and sends commands one after another.

const setup = JSON.parse($("setup").textContent);
const POLL_MS = 120;

class Link {
  state = null;
  broken = false;
  #stamp = "";
  #queue = Promise.resolve();

  constructor(changed, refused) {
    [this.changed, this.refused] = [changed, refused];
    addEventListener("pagehide", () => navigator.sendBeacon("do/leave"));
  }

  /** The robot moves only while this goes on. */
  async poll(showFrame) {
    for (;;) {
      const state = await fetch(`state?has=${this.#stamp}`).then((answer) => answer.json()).catch(() => null);
      this.broken = !state;
      if (state) await Promise.all(Object.entries(state.frames).map((pair) => showFrame(...pair)));
      this.#stamp = state?.stamp ?? "";
      this.#take(state);
      await new Promise((resolve) => setTimeout(resolve, state ? POLL_MS : 1000));
    }
  }

  /** Whether it was done. `details` may be a function, which is called once the earlier commands are done. */
  send(command, details = {}) {
    return this.inTurn(() => this.now(command, details instanceof Function ? details() : details));
  }

  inTurn(work) {
    const done = this.#queue.then(work);
    this.#queue = done.catch(reportError);
    return done;
  }

  async now(command, details = {}) {
    const answer = await fetch(`do/${command}`, { method: "POST", body: JSON.stringify(details) }).catch(() => null);
    this.refused(answer?.ok ? "" : ((await answer?.text()) ?? "The editor's program does not answer"));
    this.#take(answer?.ok && (await answer.json()));
    return Boolean(answer?.ok);
  }

  /** `change` alters a copy of the steps. */
  editSteps(change) {
    return this.send("steps", () => {
      const steps = structuredClone(this.state.task.steps);
      change(steps);
      return { steps };
    });
  }

  #take(state) {
    if (state && state.serial >= (this.state?.serial ?? 0)) this.state = state;
    if (this.state) this.changed();
  }
}
