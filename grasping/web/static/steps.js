// The forms: the list of steps, the chosen step's settings and constraints, and the chosen mark.

const KINDS = {
  tracked: "A tracked point", patch: "A tracked patch", found: "A found point: it stays where it was found",
  fixed: "A fixed place in the image", free: "A free point, carried by", line: "A line through", ellipse: "An ellipse through",
};

class Panels {
  #forms = { steps: new Form(), step: new Form(), constraints: new Form(), chosen: new Form() };

  constructor(link, view, changed) {
    Object.assign(this, { link, view });
    this.pick = (choice) => (Object.assign(view, choice), changed());
    $("add-step").onclick = async () => {
      const added = await link.editSteps((steps) => steps.push({ joints: steps.at(-1)?.joints ?? [] }));
      if (added) this.pick({ step: link.state.task.steps.length - 1, constraint: 0 });
    };
  }

  draw() {
    const { task } = this.link.state, { step, chosen } = this.view, constraints = task.steps[step]?.constraints;
    const show = (id, shape, build) => this.#forms[id].show(shape, () => $(id).replaceChildren(...build(this.#forms[id])));
    show("steps", task.steps.length, (form) => task.steps.map((_, index) => this.#row(form, index)));
    show("step", constraints ? step : -1, (form) => (constraints ? this.#settings(form, step) : []));
    show("constraints", [step, constraints?.map(({ kind, move, to }) => [kind === "parallel" ? "line-to-line" : kind, move, to])], (form) =>
      constraints?.length ? constraints.map((_, index) => this.#constraint(form, step, index)) : [html("p", "quiet", "None yet. Join a point or a line to its goal.")],
    );
    const item = chosen && itemOf(task, chosen);
    show("chosen", [chosen, item?.kind, item?.of, item?.through, item?.kind !== "fixed" && item?.depth_m], (form) => (item ? this.#mark(form, owner(chosen)) : [html("p", "quiet", "Choose a mark in an image to rename or delete it.")]));
  }

  #row(form, index) {
    const { link } = this, step = () => link.state.task.steps[index];
    const swap = async (other) => (await link.editSteps((steps) => steps.splice(other, 0, ...steps.splice(index, 1)))) && this.pick({ step: other });
    const title = button("", "", () => this.pick({ step: index, constraint: 0 }), "title");
    const row = html(
      "li", "row",
      form.live(title, () => put(title, `${index + 1}. ${step().name || "step"}`)),
      button("▶", "Run this step alone", () => link.send("run", { step: index })),
      Object.assign(button("↑", "Move the step up", () => swap(index - 1)), { hidden: !index }),
      Object.assign(button("↓", "Move the step down", () => swap(index + 1)), { hidden: index === link.state.task.steps.length - 1 }),
      button("✕", "Remove the step", () => link.editSteps((steps) => steps.splice(index, 1))),
    );
    return form.live(row, () => {
      const { busy, step: current, reports } = link.state;
      row.className = `row ${index === this.view.step ? "chosen" : ""} ${busy && current === index ? "RUNNING" : reports[index]?.converged ? "SUCCESS" : ""}`;
    });
  }

  #settings(form, index) {
    const { link } = this, step = () => link.state.task.steps[index], joints = () => link.state.joints[index];
    const set = (key) => (value) => link.editSteps((steps) => (steps[index][key] = value ?? undefined));
    const field = (title, kind, key, attributes) => form.field(title, kind, () => step()[key], set(key), attributes);
    const toggles = setup.joints.map((name, joint) => {
      const others = () => joints().filter((number) => number !== joint + 1);
      const toggle = () => link.editSteps((steps) => others().length && (steps[index].joints = others().length < joints().length ? others() : [...others(), joint + 1].sort((a, b) => a - b)));
      return form.live(button(`${joint + 1}`, name, toggle), (element) => (element.ariaPressed = joints().includes(joint + 1)));
    });
    const groups = { ...setup.groups, all: setup.joints.map((_, joint) => joint + 1) };
    const group = () => Object.keys(groups).find((name) => String([...groups[name]].sort((a, b) => a - b)) === String(joints())) ?? "chosen";
    const setGroup = (name) => set("joints")(name in setup.groups ? name : name === "all" ? [] : joints());
    const name = field("Name", "text", "name");
    name.classList.add("wide");
    return [
      name, field("Hand shape", ["", ...setup.shapes], "hand"),
      field("Fingers, % closed", "number", "fingers", { min: 0, max: 100, placeholder: "as they are" }),
      field("Speed, px/s", "number", "speed_px_s", { min: 1, max: 300 }), field("Tolerance, px", "number", "tolerance_px", { min: 0, step: "any" }),
      field("Mode", ["velocity", "position"], "mode"), field("Solver", setup.solvers, "solver"), field("Explores", ["if-needed", "first", "never"], "explore"),
      form.field("Joints", [...Object.keys(groups), "chosen"], group, setGroup), html("div", "row wide", ...toggles),
      Object.assign(field("fail if the fingers hold nothing", "checkbox", "holding"), { className: "field tick wide" }),
    ];
  }

  #constraint(form, step, index) {
    const { link } = this, now = () => link.state.task.steps[step].constraints[index], { kind, move, to } = now();
    const set = (key) => (value) => link.editSteps((steps) => (steps[step].constraints[index][key] = value ?? undefined));
    const field = (title, type, key, attributes) => form.field(title, type, () => now()[key], set(key), attributes);
    const title = button("", "", () => this.pick({ constraint: index }), "title"), error = () => link.state.errors[step][index];
    const settings = [field("Weight", "number", "weight", { min: 0, step: "any" }), field("Priority", "number", "priority", { min: 1, max: 9, title: "1 comes first" })];
    if (kind === "point-to-point") {
      if (setup.cameras[cameraOf(link.state.task, move)].deep) settings.push(field("depth", "checkbox", "depth"));
      settings.push(form.live(button("Straighten", "Remove the handles", () => set("handles")(null)), (element) => (element.hidden = !now().handles)));
    } else if (sortOf(link.state.task, move) === "line") {
      settings.push(form.field("only parallel", "checkbox", () => now().kind === "parallel", (on) => set("kind")(on ? "parallel" : "line-to-line")));
    }
    const heading = html(
      "div", "row",
      form.live(title, () => (put(title, `${move} ${now().kind === "parallel" ? "∥" : "→"} ${to}`), (title.title = now().kind))),
      form.text("output", "", () => (error() === null ? "unknown" : `${error().toFixed(1)} px`)),
      button("✕", "Remove the constraint", () => link.editSteps((steps) => steps[step].constraints.splice(index, 1))),
    );
    return form.live(html("div", "constraint", heading, html("div", "row", ...settings)), (row) => row.classList.toggle("chosen", index === this.view.constraint));
  }

  #mark(form, name) {
    const { link } = this, { task } = link.state, { kind = sortOf(task, name), camera, depth_m } = itemOf(task, name);
    const rename = async (to) => (await link.send("rename", { name, to })) && this.pick({ chosen: to.trim() });
    const depth = () => form.field("Depth, m", "number", () => link.state.task.points[name].depth_m, (metres) => link.send("depth", { name, metres }), { step: 0.005, min: 0 });
    return [
      html("p", "quiet", `${KINDS[kind]} ${partsOf(task, name).join(", ")}`),
      ...(kind !== "fixed" && depth_m ? [html("p", "quiet", `Drawn ${depth_m.toFixed(3)} m away`)] : []),
      form.field("Called", "text", () => name, rename),
      ...(kind === "fixed" && setup.cameras[camera].deep ? [depth()] : []),
      button("Delete", "With all that rests on it. The Delete key does it too", () => link.send("delete", { name })),
    ];
  }
}
