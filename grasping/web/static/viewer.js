// One time drives every panel. This holds it, and moves it: by the buttons, the keys, playing, or a live run.

const POLL_MS = 150, TICK_S = 1 / 30;
const run = new Run();
const [treeView, cameraView, outsideView, plots] = [new TreeView(redraw), new CameraView(), new OutsideView(redraw), new Plots(seek)];
let time = 0, playing = false, following = true, drawing = false, dirty = false;

const failureNow = () => run.failures.findLast(([at]) => Math.abs(at - time) < 1e-3);

/** One drawing at a time, and always of the latest state. */
async function redraw() {
  dirty = true;
  if (drawing || !run.lists.requests.length) return;
  drawing = true;
  try {
    while (dirty) {
      dirty = false;
      await draw();
    }
  } catch (error) {
    say("FAILURE", "This part of the recording cannot be shown", error.message);
  }
  drawing = false;
}

async function draw() {
  const now = time, request = run.request(now), failure = failureNow()?.[1];
  const focus = failure?.node ?? run.phases[indexAt(run.phases, now)]?.[1].node;
  document.querySelector("main").classList.toggle("real", !request.simulated);
  describeRequest(run, now);
  describeMoment(run, now, failure);
  treeView.draw(request.nodes, now, request.nodes.includes(focus) ? focus : undefined, failure?.node);
  plots.draw(run, now);
  Object.assign($("scrub"), { min: run.start, max: run.end, value: now });
  $("clock").textContent = `${now.toFixed(2)} / ${seconds(run.end)}`;
  $("play").ariaLabel = playing ? "Pause" : "Play";
  $("play-sign").setAttribute("d", playing ? "M2 1h3v10H2zM7 1h3v10H7z" : "M2 0v12l10-6z");
  $("failure").disabled = !run.failures.length;
  $("failure").textContent = `Go to the ${nextFailure() === run.failures[0] ? "first" : "next"} failure`;
  await Promise.all([cameraView.draw(run, now), outsideView.draw(run, now)]);
  document.body.dataset.time = now;
}

function nextFailure() {
  return (failureNow() && run.failures.find(([at]) => at > time + 1e-3)) || run.failures[0];
}

function seek(to) {
  time = clamp(to, run.start, run.end);
  following = time >= run.end;
  redraw();
}

function jump(to) {
  playing = false;
  seek(to);
}

function step(direction, byPhase) {
  const rows = byPhase ? run.phases : run.lists.joints;
  const row = direction > 0 ? rows[indexAt(rows, time) + 1] : rows[indexAt(rows, time - 1e-3)];
  const to = row?.[0] ?? (direction > 0 ? run.end : run.start);
  jump(byPhase || Math.abs(to - time) < 3 * TICK_S ? to : time + direction * TICK_S);
}

function goToFailure() {
  treeView.chosen = undefined;
  if (run.failures.length) jump(nextFailure()[0]);
}

async function play() {
  playing = !playing;
  if (playing && time >= run.end && !run.live) time = run.start;
  const mine = (play.latest = {});
  for (let before = performance.now(); playing && play.latest === mine; ) {
    await new Promise(requestAnimationFrame);
    const now = performance.now();
    if (playing) seek(time + ((now - before) / 1000) * $("rate").value);
    [before, playing] = [now, playing && time < run.end];
  }
  redraw();
}

async function stopRobot() {
  if (!run.live) return;
  const sent = await fetch("stop", { method: "POST" }).then((response) => response.ok, () => false);
  $("stop").textContent = sent ? "Stopping…" : "Not stopped: no answer. Try again";
}

const KEYS = {
  " ": play,
  ArrowLeft: (event) => step(-1, event.shiftKey),
  ArrowRight: (event) => step(1, event.shiftKey),
  Home: () => jump(run.start),
  End: () => jump(run.end),
  f: goToFailure,
  F: goToFailure,
  Escape: stopRobot,
};
onkeydown = (event) => {
  const ownsSpace = event.key === " " && event.target.matches("select, #stop, [type=checkbox]");
  if (!Object.hasOwn(KEYS, event.key) || event.ctrlKey || event.metaKey || event.altKey || ownsSpace) return;
  event.preventDefault();
  KEYS[event.key](event);
};
onresize = $("marks").onchange = $("depth").onchange = $("commanded").onchange = redraw;
$("scrub").oninput = () => seek($("scrub").valueAsNumber);
[$("play").onclick, $("failure").onclick, $("stop").onclick] = [play, goToFailure, stopRobot];
[$("back").onclick, $("forward").onclick] = [-1, 1].map((direction) => (event) => step(direction, event.shiftKey));

/** Opens at the end, where the outcome stands. A live run is followed until the user looks back. */
async function follow() {
  let keeping;
  for (let wasLive = false; ; wasLive = true) {
    await run.refresh();
    $("stop").hidden = !run.live;
    if (!run.lists.requests.length) say("INVALID", run.live ? "Waiting for the robot to start…" : "The recording is empty", "");
    seek(following ? run.end : time);
    if (!run.live) return wasLive && run.keepAll();
    keeping ??= run.keepAll().finally(() => (keeping = undefined));
    await new Promise((resume) => setTimeout(resume, POLL_MS));
  }
}

follow().catch((error) => {
  [run.live, $("stop").hidden] = [false, true];
  say("FAILURE", error instanceof TypeError && !$("overview") ? "The link to grasping is lost" : "The recording cannot be shown", error.message);
});
