// The chosen step's error and conditioning, and the motions that it leaves free.

function drawGauges({ task, reports, errors, samples }, index) {
  const step = task.steps[index], report = reports[index]?.errors_px.length ? reports[index] : null;
  const counted = (errors[index] ?? []).filter((error, each) => error !== null && step.constraints[each].weight);
  put($("gauge-name"), step ? step.name || `Step ${index + 1}` : "No step yet");
  put($("error-now"), counted.length ? `${Math.max(...counted).toFixed(1)} px` : "–");
  put($("condition-now"), report ? report.condition.toFixed(1) : "–");
  const free = report?.free.length ? `Under-constrained: ${report.free.join("; ")}.` : "";
  put($("free"), free || (report ? "The constraints leave no motion of these joints free." : counted.length ? "Explore tells which motions are left free." : ""));
  $("free").className = free ? "loose" : "";
  drawSamples($("plot"), samples);
}

/** Both share one logarithmic scale. A sample is time, error and condition. */
function drawSamples(canvas, samples) {
  const look = `${samples.length} ${samples.at(-1)} ${canvas.clientWidth} ${canvas.clientHeight}`;
  if (canvas.dataset.look === look) return;
  canvas.dataset.look = look;
  const [context, width, height] = pen(canvas), from = samples[0]?.[0] ?? 0, span = Math.max(5, (samples.at(-1)?.[0] ?? 0) - from);
  const x = (time) => 38 + ((time - from) / span) * (width - 48), y = (value) => (height - 4) * (1 - Math.log10(clamp(value, 0.1, 600) / 0.1) / Math.log10(6000));
  context.textAlign = "right";
  for (const tick of [0.1, 1, 10, 100]) {
    context.fillStyle = "#ffffff1c";
    context.fillRect(38, Math.round(y(tick)), width - 48, 1);
    context.fillStyle = "#97a3b4";
    context.fillText(tick, 32, y(tick) + 4);
  }
  if (samples.length) context.fillText(`${span.toFixed(0)} s`, width - 10, height - 8);
  for (const [column, colour] of [[2, "#6db3ff"], [1, "#f2b63c"]]) {
    context.beginPath();
    for (const sample of samples) context.lineTo(x(sample[0]), y(sample[column]));
    [context.strokeStyle, context.lineWidth, context.lineJoin] = [colour, 1.8, "round"];
    context.stroke();
  }
}
