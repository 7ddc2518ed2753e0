// What is drawn over a camera's image: the task's points and figures, and the pull of each constraint.

const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];
const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
const times = (a, factor) => [a[0] * factor, a[1] * factor];
const owner = (name) => name.split(".")[0];
const entry = (table, name) => (Object.hasOwn(table, name) ? table[name] : undefined);
const sortOf = (task, name) => (entry(task.lines, name) ? "line" : entry(task.ellipses, name) ? "ellipse" : "point");
const itemOf = (task, name) => entry(task.lines, name) ?? entry(task.ellipses, name) ?? entry(task.points, owner(name));
const partsOf = (task, name) => itemOf(task, name).through ?? itemOf(task, name).of;
const cameraOf = (task, name) => itemOf(task, name).camera ?? cameraOf(task, partsOf(task, name)[0]);
const restingOn = (task, names) => names.flatMap((name) => [name, owner(name), ...restingOn(task, partsOf(task, name))]);

const ring = ([u, v], r) => `M${u - r} ${v}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const box = ([u, v], r) => `M${u - r} ${v - r}h${2 * r}v${2 * r}h${-2 * r}z`;
const cross = ([u, v], r) => `M${u - r} ${v}h${2 * r}M${u} ${v - r}v${2 * r}`;
const diamond = ([u, v], r) => `M${u - r} ${v}l${r} ${-r}l${r} ${r}l${-r} ${r}z`;
const SIGNS = { tracked: ring, patch: cross, found: box, fixed: cross, free: diamond };

/** A path with a dark edge, so that it shows on any image. */
const stroke = (className, d, ...more) => svg("g", { class: className }, svg("path", { d, class: "under" }), svg("path", { d }), ...more);
const label = ([x, y], text) => svg("text", { x: x + 11, y: y - 8 }, text);
const grip = ([cx, cy], data) => svg("circle", { cx, cy, r: 7, class: "reach", ...data });

/** The four control points of a point-to-point constraint's way. With no handles it is straight. */
function controls(constraint, start, goal) {
  const third = times(minus(goal, start), 1 / 3), handles = constraint.handles ?? [third, times(third, -1)];
  return [start, plus(start, handles[0]), plus(goal, handles[1]), goal];
}

function marks(camera, { task, places, starts, outlines, lost }, view) {
  const { drag } = view, moved = (name) => drag?.name && [name, owner(name)].includes(drag.name);
  const at = (name, table = places) => (moved(name) ? plus(table[name], drag.by) : table[name]);
  const here = (table) => Object.keys(table).filter((name) => cameraOf(task, name) === camera && (!view.solo || used.has(name) || entry(lost, name) || view.picked.includes(name)));
  const all = task.steps[view.step]?.constraints ?? [], shown = view.solo ? all.slice(view.constraint, view.constraint + 1) : all;
  const ends = (constraints) => constraints.flatMap(({ move, to }) => [move, to]), used = new Set(restingOn(task, ends(shown)));
  const elsewhere = new Set(restingOn(task, ends(task.steps.flatMap((step) => step.constraints))));
  const isPicked = (name) => name === view.chosen || view.picked.includes(name);
  const look = (name) => (entry(lost, owner(name)) ? "lost" : isPicked(name) ? "picked" : elsewhere.has(name) && !used.has(name) ? "faint" : "");
  const named = (name, where) => (isPicked(name) || name === view.hover || entry(lost, name) ? [label(where, [name, entry(lost, name)].filter(Boolean).join(": "))] : []);
  const figure = (name, className, d, where) => stroke(`${className} ${look(name)}`, d, svg("path", { d, class: "reach", "data-name": name }), ...named(name, where));
  const through = (name) => partsOf(task, name).map((part) => at(part));
  const [figures, pulls, points, handles] = [[], [], [], []];

  for (const name of here(task.lines)) {
    const [a, b] = through(name), far = times(minus(b, a), 2000 / (Math.hypot(...minus(b, a)) || 1));
    figures.push(stroke("figure faint dashed", `M${minus(a, far)}L${plus(a, far)}`), figure(name, "figure", `M${a}L${b}`, times(plus(a, b), 0.5)));
  }
  for (const name of here(task.ellipses)) {
    const outline = outlines[name] ?? through(name);
    figures.push(figure(name, outlines[name] ? "figure" : "lost dashed", `M${outline.join("L")}z`, outline[0]));
  }
  for (const name of here(task.points)) {
    const { kind, corners, of } = task.points[name], cornerNames = (corners ?? []).map((_, index) => `${name}.${index + 1}`);
    if (corners) figures.push(figure(name, kind, `M${cornerNames.map((corner) => at(corner)).join("L")}z`, [-99, -99]));
    if (isPicked(name)) figures.push(...of.map((carrier) => stroke("free dashed", `M${at(name)}L${at(carrier)}`)));
    for (const each of [...cornerNames, name]) {
      const sign = each === name ? SIGNS[kind](at(name), 6) : ring(at(each), 1.5);
      points.push(stroke(`${kind} ${look(each)}`, sign, grip(at(each), { "data-name": each }), ...named(each, at(each))));
    }
  }
  for (const constraint of shown.filter(({ move }) => cameraOf(task, move) === camera)) {
    const { kind, move, to } = constraint, chosen = constraint === all[view.constraint], className = `pull ${chosen ? "picked" : ""}`;
    if (kind === "point-to-point") {
      const way = controls(constraint, at(move, starts), at(to));
      if (chosen && drag?.handle) way[drag.handle] = plus(way[drag.handle], drag.by);
      pulls.push(stroke(className, `M${way[0]}C${way.slice(1).join(" ")}`));
      for (const index of chosen && view.bendable && (constraint.handles || Math.hypot(...minus(way[3], way[0])) > 45) ? [1, 2] : []) {
        pulls.push(stroke("pull dashed", `M${way[index === 1 ? 0 : 3]}L${way[index]}`));
        handles.push(stroke("pull", ring(way[index], 4), grip(way[index], { "data-handle": index })));
      }
    } else if (kind === "parallel") {
      const [from, goal] = [move, to].map((name) => times(plus(...through(name)), 0.5));
      pulls.push(stroke(`${className} dashed`, `M${from}L${goal}`, label(times(plus(from, goal), 0.5), "∥")));
    } else {
      const nearest = (from) => (kind === "point-to-ellipse" ? closest(from, outlines[to] ?? through(to)) : foot(from, ...through(to)));
      for (const from of kind === "line-to-line" ? through(move) : [at(move)]) pulls.push(stroke(className, `M${from}L${nearest(from)}`));
    }
  }
  const clicks = (view.clicks[camera] ?? []).map((click, index) => stroke("click", cross(click, 6), label(click, index + 1)));
  const band = drag?.camera === camera && drag.band ? [stroke("patch dashed", `M${drag.from}h${drag.by[0]}v${drag.by[1]}h${-drag.by[0]}z`)] : [];
  return [...figures, ...pulls, ...handles, ...points, ...clicks, ...band];
}

function foot(point, a, b) {
  const [along, offset] = [minus(b, a), minus(point, a)];
  return plus(a, times(along, (along[0] * offset[0] + along[1] * offset[1]) / (along[0] ** 2 + along[1] ** 2 || 1)));
}

function closest(point, others) {
  return others.reduce((best, other) => (Math.hypot(...minus(other, point)) < Math.hypot(...minus(best, point)) ? other : best));
}
