// What clicks and drags in the images do. `view` holds all that is the page's own: the tool, and what is chosen.

const PATCH_PX = 14;
// A name, and a prompt for each click; the last one repeats.
const TOOLS = {
  select: ["Select", "Click a mark to choose it. Drag a point or a handle to move it."],
  tracked: ["Point", "Click a mark or a corner that moves with the robot."],
  patch: ["Patch", "Click a flat, textured patch, or drag a box around it."],
  found: ["Found", "Click a mark that stands still. It is found once, and may be hidden later."],
  fixed: ["Fixed", "Click a place in the image."],
  free: ["Free", "Click a point that is to carry the new one.", "Click more points that carry it, and then its place. Finish puts it in their middle."],
  line: ["Line", "Click the line's first point.", "Click its second point."],
  ellipse: ["Ellipse", "Click five or more points around the ellipse, and then Finish."],
  join: ["Join", "Click the point or the line that is to move.", "Click the point, line or ellipse that it is to go to."],
  parallel: ["Parallel", "Click the line that is to turn.", "Click the line to which it is to be parallel."],
};
const FINISHES_FROM = { free: 1, ellipse: 5 };

class Hand {
  constructor(link, view, changed) {
    Object.assign(this, { link, view, changed });
  }

  get #task() {
    return this.link.state.task;
  }

  get canFinish() {
    return this.view.picked.length >= FINISHES_FROM[this.view.tool];
  }

  choose(tool, template = null) {
    Object.assign(this.view, { tool, template, picked: [], clicks: {}, refusal: "" });
    this.changed();
  }

  /** What the template wants next in this camera, if anything. */
  wanted(camera) {
    const prompts = setup.templates[this.view.template] ?? [], count = this.view.clicks[camera]?.length ?? 0;
    return count < prompts.length ? `${count + 1} of ${prompts.length}: ${prompts[count]}` : "";
  }

  /** Whether the tool has a use for this mark. One with no name is a handle. */
  takes(name) {
    const { tool, picked } = this.view;
    if (tool === "select" || !name) return tool === "select";
    const sorts = { free: ["point"], line: ["point"], ellipse: ["point"], parallel: ["line"], join: ["point", "line", "ellipse"] }[tool] ?? [];
    const toLine = tool === "join" && picked.length && sortOf(this.#task, picked[0]) === "line";
    return (toLine ? ["line"] : sorts).includes(sortOf(this.#task, name));
  }

  hover(name) {
    if (name == this.view.hover) return;
    this.view.hover = name;
    this.changed();
  }

  drag(press) {
    const { tool } = this.view, movable = press && tool === "select" && (press.handle || (press.name && sortOf(this.#task, press.name) === "point"));
    this.view.drag = this.link.state.busy ? null : movable ? press : press && tool === "patch" ? { ...press, band: true } : null;
    this.changed();
  }

  release(press) {
    this.link.inTurn(async () => {
      await (this.view.template ? this.#template(press) : this.view.tool === "select" ? this.#select(press) : this.#draw(press));
      if (this.view.drag?.from === press.from) this.view.drag = null;
      this.changed();
    });
  }

  finish() {
    this.link.inTurn(async () => {
      const { tool, picked } = this.view;
      if (!this.canFinish) return;
      await (tool === "free" ? this.#add("point", { kind: tool, camera: cameraOf(this.#task, picked[0]), of: picked }) : this.#add(tool, { through: picked }));
      this.changed();
    });
  }

  /** Takes back the last click of something that is half drawn. False if there is none. */
  takeBack() {
    const { picked, clicks, lastCamera } = this.view;
    const list = [picked, clicks[lastCamera], ...Object.values(clicks).reverse()].find((each) => each?.length);
    list?.pop();
    this.changed();
    return Boolean(list);
  }

  async #template({ camera, from }) {
    const { view, link } = this, name = view.template, clicks = (view.clicks[camera] ??= []);
    if (!this.wanted(camera) || !(await link.now("click", { template: name, camera, index: clicks.length, at: from }))) return;
    clicks.push(from);
    view.lastCamera = camera;
    if (view.template !== name || Object.keys(setup.cameras).some((each) => this.wanted(each))) return;
    const old = this.#task.steps.filter((step) => step.constraints.length).length;
    if (!(await link.now("template", { name, clicks: view.clicks }))) return clicks.pop();
    const steering = this.#task.steps.flatMap((step, index) => (step.constraints.length ? [index] : []));
    Object.assign(view, { step: steering[old] ?? 0, constraint: 0, chosen: null });
    this.choose("select");
  }

  async #select({ name, handle, by, dragged }) {
    const { view, link } = this, { starts, places } = link.state;
    if (!handle) view.chosen = name ?? null;
    if (dragged && handle) {
      const steps = structuredClone(this.#task.steps), constraint = steps[view.step].constraints[view.constraint];
      const way = controls(constraint, starts[constraint.move], places[constraint.to]);
      way[handle] = plus(way[handle], by);
      constraint.handles = [minus(way[1], way[0]), minus(way[2], way[3])].map((offset) => offset.map((value) => +value.toFixed(1)));
      await link.now("steps", { steps });
    } else if (dragged && name && sortOf(this.#task, name) === "point") await link.now("move", { name, by });
  }

  async #draw({ camera, from, by, name, dragged }) {
    const { view } = this, { tool, picked } = view, point = (kind, place) => this.#add("point", { kind, camera, ...place });
    if (tool === "patch") {
      const [a, b] = dragged ? [from, plus(from, by)] : [-PATCH_PX, PATCH_PX].map((reach) => plus(from, [reach, reach]));
      const [[left, right], [top, bottom]] = [0, 1].map((axis) => [a[axis], b[axis]].map((value) => +value.toFixed(2)).sort((p, q) => p - q));
      return point(tool, { corners: [[left, top], [right, top], [right, bottom], [left, bottom]] });
    }
    if (["tracked", "found", "fixed"].includes(tool)) return point(tool, { at: from });
    if (picked.length && cameraOf(this.#task, picked[0]) !== camera) return (view.refusal = `Go on in the camera ${cameraOf(this.#task, picked[0])}`);
    if (!name && tool === "free" && picked.length) return point(tool, { at: from, of: picked });
    const mayBeNew = ["line", "ellipse"].includes(tool) || (tool === "join" && picked.length && sortOf(this.#task, picked[0]) === "point");
    name ??= mayBeNew && (await point("fixed", { at: from }));
    if (!name || picked.includes(name)) return void (view.picked = picked);
    Object.assign(view, { picked: [...picked, name], chosen: null, refusal: "" });
    if (view.picked.length < 2 || tool in FINISHES_FROM) return;
    if (tool === "line") return this.#add(tool, { through: view.picked });
    view.picked = [];
    if (!(await this.link.now("join", { step: view.step, move: picked[0], to: name, parallel: tool === "parallel" }))) return;
    view.constraint = this.#task.steps[view.step].constraints.length - 1;
    this.choose("select");
  }

  /** Gives the name of what was added. */
  async #add(command, details) {
    const names = () => ["points", "lines", "ellipses"].flatMap((table) => Object.keys(this.#task[table])), before = names();
    const done = await this.link.now(command, details);
    this.view.picked = [];
    return done && (this.view.chosen = names().find((name) => !before.includes(name)));
  }
}
