// Everything that is drawn against time: the two plots, and the timeline's phases.

const LEFT = 44, RIGHT = 10, PLOT_SPAN_S = 60;
const CURVES = ["#6db3ff", "#f2b63c", "#46b987", "#ff8f6b", "#c49bff", "#5fd9e0", "#f08fc0", "#c5d86d", "#b0b9c6"];
const FAILED = "#ff6b62", QUIET = "#97a3b4";

class Plots {
  #window = [0, 1];

  constructor(seek) {
    for (const canvas of [$("errors"), $("speeds")]) {
      onDrag(canvas, ({ offsetX }) => {
        const [from, to] = this.#window;
        seek(from + clamp((offsetX - LEFT) / (canvas.clientWidth - LEFT - RIGHT), 0, 0.9999) * (to - from));
      });
    }
  }

  /** A long recording is plotted a minute at a time. */
  draw(run, time) {
    const page = run.start + PLOT_SPAN_S * Math.floor((time - run.start) / PLOT_SPAN_S);
    const to = Math.min(page + PLOT_SPAN_S, Math.max(run.end, run.start + (run.live ? 12 : 0.1)));
    this.#window = [Math.max(run.start, to - PLOT_SPAN_S), to];
    this.#errors(run, time);
    this.#speeds(run, time);
    drawTimeline(run, time);
  }

  #errors(run, time) {
    const ticks = [1, 10, 100, 1000], height = (mm) => Math.log10(clamp(mm, 0.6, 1400) / 0.6) / Math.log10(1400 / 0.6);
    const rows = this.#within(run.lists.errors), gap = 0.3 + run.end / 2000;
    const curve = rows.map(([at, metres], i) => [at, 1e3 * metres, !i || at - rows[i - 1][0] > gap || run.phase(at) !== run.phase(rows[i - 1][0])]);
    this.#plot($("errors"), run, time, ticks, height, [[CURVES[1], curve]], true);
    const now = run.latest("errors", time);
    $("error-now").textContent = now && time - now[0] < gap ? `${(1e3 * now[1]).toFixed(1)} mm` : "";
  }

  #speeds(run, time) {
    const commanded = $("commanded").checked, names = run.names.commands;
    const rows = this.#within(commanded ? run.lists.commands : run.lists.joints).filter((row, i, all) => !i || row[0] > all[i - 1][0]);
    const speed = (joint) => rows.slice(1).map(([at, values], i) => [at, commanded ? values[joint] : (values[joint] - rows[i][1][joint]) / (at - rows[i][0])]);
    const moving = names.map((name, joint) => [name, speed(joint)]).filter(([, curve]) => curve.some((row) => Math.abs(row[1]) > 0.02));
    const most = Math.max(0.1, ...moving.map(([, curve]) => curve.reduce((top, row) => Math.max(top, Math.abs(row[1])), 0)));
    const tick = Number((0.9 * most).toPrecision(1)), bound = 1.1 * Math.max(most, tick);
    const colour = (name) => CURVES[names.indexOf(name) % CURVES.length];
    this.#plot($("speeds"), run, time, [-tick, 0, tick], (value) => 0.5 + value / bound / 2, moving.map(([name, curve]) => [colour(name), curve]));
    if ($("joint-key").title === moving.map(([name]) => name).join(", ")) return;
    $("joint-key").title = moving.map(([name]) => name).join(", ");
    $("joint-key").replaceChildren(
      ...moving.map(([name]) => {
        const entry = html("i", "", name.replace(/^.*joint_(?=\d)|_joint$/, "").replace("odometry", "base"));
        entry.style.setProperty("--tone", colour(name));
        return entry;
      }),
    );
  }

  #within(rows) {
    return rows.slice(Math.max(0, indexAt(rows, this.#window[0])), indexAt(rows, this.#window[1]) + 1);
  }

  /** `share` takes a value to 0…1. A curve's rows are time, value, and whether a new stroke starts there. */
  #plot(canvas, run, time, ticks, share, curves, named) {
    const [context, width, height] = pen(canvas), [from, to] = this.#window;
    const [top, bottom] = named ? [15, height - 2] : [2, height - 17];
    const x = (at) => LEFT + ((at - from) / (to - from)) * (width - LEFT - RIGHT), y = (value) => bottom - share(value) * (bottom - top);
    drawPhases(context, run, x, [from, to], [named ? 0 : top, bottom], 0.16, named && 11);
    context.textAlign = "right";
    for (const tick of ticks) {
      context.fillStyle = "#ffffff1c";
      context.fillRect(LEFT, Math.round(y(tick)), width - LEFT - RIGHT, 1);
      context.fillStyle = QUIET;
      context.fillText(tick, LEFT - 6, y(tick) + 4);
    }
    if (!named) drawSeconds(context, x, from, to, height - 4);
    for (const [colour, curve] of curves) {
      context.beginPath();
      for (const [at, value, anew] of curve) context[anew ? "moveTo" : "lineTo"](Math.max(LEFT, x(at)), y(value));
      [context.strokeStyle, context.lineWidth] = [colour, named ? 2 : 1.3];
      context.stroke();
    }
    context.fillStyle = FAILED;
    for (const [at] of run.failures) if (at >= from) context.fillRect(x(at) - 1, 0, 2, bottom);
    context.fillStyle = "white";
    context.fillRect(x(time) - 0.5, 0, 1, bottom);
  }
}

function drawTimeline(run, time) {
  const [context, width, height] = pen($("phases")), span = Math.max(run.end - run.start, 0.1);
  const x = (at) => 1 + ((at - run.start) / span) * (width - 2);
  context.fillStyle = "#1b212a";
  context.fillRect(0, 8, width, 24);
  drawPhases(context, run, x, [run.start, run.end], [8, 32], 0.42, 24);
  drawSeconds(context, x, run.start, run.start + span, height - 2);
  const flag = (at, colour) => {
    context.fillStyle = colour;
    context.fill(new Path2D(`M${x(at) - 5} 0h10l-4 7v25h-2V7z`));
  };
  for (const [at, note] of run.lists.notes) if (note.source === "simulator") flag(at, "#c49bff");
  for (const [at] of run.failures) flag(at, FAILED);
  context.fillStyle = "white";
  context.fillRect(x(time) - 1, 4, 2, 32);
}

/** A band for each stretch in which a leaf ran, with its name on `baseline` if it fits. */
function drawPhases(context, run, x, [from, to], [top, bottom], opacity, baseline) {
  context.textAlign = "left";
  for (const [start, { end = run.end, node }] of run.phases) {
    if (end < from || start > to) continue;
    const left = x(Math.max(start, from)), room = x(Math.min(end, to)) - left;
    const hue = [...node.kind].reduce((sum, letter) => (sum * 7 + letter.charCodeAt(0)) % 150, 0);
    context.fillStyle = `hsl(${130 + hue} 55% 58% / ${opacity})`;
    context.fillRect(left, top, Math.max(room - 1, 0.5), bottom - top);
    const name = [node.kind, node.kind.match(/^.[^A-Z]*/)[0]].find((text) => context.measureText(text).width + 6 < room);
    context.fillStyle = "#dbe2ec";
    if (baseline && name) context.fillText(name, left + 3, baseline);
  }
}

function drawSeconds(context, x, from, to, baseline) {
  const step = [0.1, 0.5, 1, 2, 5, 10, 30, 60, 300, 1800].find((size) => x(from + size) - x(from) > 55) ?? 7200;
  [context.fillStyle, context.textAlign] = [QUIET, "center"];
  for (let k = Math.floor(from / step) + 1; x(k * step) < x(to) - 14; k++) context.fillText(`${+(k * step).toFixed(1)} s`, x(k * step), baseline);
}
