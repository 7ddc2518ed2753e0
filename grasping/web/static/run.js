// The recording: fetched from the server, or read from the page itself, and indexed by time.

const STATUSES = ["RUNNING", "SUCCESS", "FAILURE", "INVALID"];
const PARTS_KEPT = 1500;

class Run {
  lists = Object.fromEntries(
    "requests changes results notes detections scenes errors joints commands frames worlds".split(" ").map((name) => [name, []]),
  );
  names = { joints: [], commands: [] };
  phases = []; // [start, {end, node}] for each stretch in which a leaf ran
  failures = []; // [time, {node, reason, message}]
  start = 0;
  end = 0;
  live = false;
  #cursor = [];
  #parts = new Map();

  /** Takes in whatever is new. */
  async refresh() {
    const news = await this.#read("overview", `?cursor=${this.#cursor.join("+")}`);
    this.live = Boolean(news.live);
    if (!news.lists) return;
    [this.#cursor, this.block] = [news.cursor, news.block];
    Object.assign(this.names, news.names);
    for (const [name, rows] of Object.entries(news.lists)) this.lists[name] = this.lists[name].concat(rows);
    for (const [, request] of news.lists.requests) linkNodes(request.nodes);
    for (const [time, change] of news.lists.changes) this.#note(time, change);
    for (const [time, result] of news.lists.results) this.#conclude(time, result);
    this.failures.sort((a, b) => a[0] - b[0]);
    this.start = this.lists.requests[0]?.[0] ?? 0;
    this.end = Math.max(this.start, ...Object.values(this.lists).map((rows) => rows.at(-1)?.[0] ?? 0));
  }

  /** A frame, a depth image or a block of the true world. `isStale` says whether a kept one must be read again. */
  async part(name, isStale = () => false) {
    if (!this.#parts.has(name) || isStale(await this.#parts.get(name))) {
      this.#parts.set(name, this.#read(name));
      if (this.#parts.size > PARTS_KEPT) this.#parts.delete(this.#parts.keys().next().value);
    }
    return this.#parts.get(name);
  }

  async world(index) {
    const within = index % this.block;
    return (await this.part(`world/${(index - within) / this.block}`, (poses) => within >= poses.length))[within];
  }

  /** Reads every part, so that the page outlives its server. */
  async keepAll() {
    for (let index = 0; index < this.lists.worlds.length; index++) await this.world(index);
    for (let index = 0; index < this.lists.frames.length; index++) {
      const { depth } = await this.part(`frame/${index}`);
      if (depth >= 0) await this.part(`depth/${depth}`);
    }
  }

  latest(list, time) {
    return this.lists[list][indexAt(this.lists[list], time)];
  }

  request(time) {
    return this.latest("requests", time)?.[1];
  }

  /** The result of the request that was the latest at `time`, with its own time. */
  result(time) {
    return this.lists.results[indexAt(this.lists.requests, time)];
  }

  phase(time) {
    const phase = this.phases[indexAt(this.phases, time)]?.[1];
    return phase && time <= (phase.end ?? Infinity) + 1e-4 ? phase : undefined;
  }

  #note(time, change) {
    // A request can begin at the very instant of the last one's final change, which is never to RUNNING.
    const node = this.request(time)?.nodes[change.node];
    if (!node) return;
    const before = node.history.at(-1)?.[1];
    const status = STATUSES.includes(change.status) ? change.status : "INVALID";
    node.history.push([time, { status, feedback: change.feedback, ports: change.ports ?? before?.ports }]);
    if (change.failure) this.failures.push([time, { node, ...change.failure }]);
    if (node.children.length || status === before?.status) return;
    if (status === "RUNNING") this.phases.push([time, (node.phase = { node })]);
    else if (node.phase) node.phase.end ??= time;
  }

  /** A timeout, a stop or a wrong claim is a failure too, although no leaf failed. */
  #conclude(time, result) {
    const open = this.phases.filter(([start, phase]) => start < time && phase.end === undefined);
    for (const [, phase] of open) phase.end = time;
    const begun = this.latest("requests", time - 1e-3)?.[0] ?? 0;
    if (!result.ok && !this.failures.some(([at, failure]) => at >= begun && failure.message === result.message)) {
      this.failures.push([time, { node: open.at(-1)?.[1].node, reason: result.reason, message: result.message }]);
    } else if (result.ok && refereeObjects(result)) {
      this.failures.push([time, { reason: "false-success", message: "The robot claimed success, and the referee disagrees." }]);
    }
  }

  async #read(name, query = "") {
    if ($("overview")) return JSON.parse($(name).textContent);
    const response = await fetch(name + query);
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }
}

function linkNodes(nodes) {
  nodes.forEach((node, number) => {
    Object.assign(node, { number, children: [], history: [], parent: node.parent < number ? nodes[node.parent] : undefined });
    node.parent?.children.push(node);
  });
}

const refereeObjects = ({ referee }) => referee && (!referee.lifted || referee.upright === false);
const stateOf = (node, time) => node.history[indexAt(node.history, time)]?.[1] ?? { status: "INVALID", feedback: "" };
