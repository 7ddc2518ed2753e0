// The words at the top: what was asked, how it ended, and what is happening or going wrong just now.

function describeRequest(run, time) {
  const request = run.request(time), result = run.result(time)?.[1];
  const { label, ...rest } = request.asked;
  const extras = Object.entries(rest).filter(([, value]) => value.length !== 0).map(([name, value]) => `${name} ${value}`);
  document.title = $("title").textContent = label ? `grasp ${label}` : extras.splice(0).join(", ");
  const facts = [...extras, request.robot, `tree ${request.tree}`, ...(request.simulated ? [`simulated, seed ${request.seed}`] : [])];
  if (result?.attempts) facts.push(`${result.attempts} attempt${result.attempts > 1 ? "s" : ""}`);
  if (result?.referee) {
    const { lifted, lift_m, hit, toppled, goal } = result.referee;
    const lift = lifted ? `lifted ${(1e3 * lift_m).toFixed(0)} mm` : "not lifted";
    const verdict = [goal ? `goal ${goal.done ? "met" : "not met"}` : lift, hit.length && `hit ${hit.join(", ")}`, toppled && `${toppled} toppled`];
    facts.push(`referee: ${verdict.filter(Boolean).join(", ")}`);
  }
  $("about").textContent = facts.join("  ·  ");
  const [tone, word] = outcomeOf(run, result);
  [$("outcome").className, $("outcome").textContent] = [`badge ${tone}`, word];
}

function outcomeOf(run, result) {
  if (!result) return run.live ? ["RUNNING", "live"] : ["FAILURE", "cut short"];
  if (!result.ok) return ["FAILURE", result.reason];
  return refereeObjects(result) ? ["FAILURE", "false-success"] : ["SUCCESS", "done"];
}

/** `failure` is the one at this very instant, if any. */
function describeMoment(run, time, failure) {
  const [endedAt, result] = run.result(time) ?? [Infinity], leaf = run.phase(time)?.node;
  if (failure) {
    const who = failure.node ? `${failure.node.kind} ${failure.reason === "interrupted" ? "was stopped" : "failed"}` : "The request failed";
    const after = result?.ok && !refereeObjects(result) ? "The tree recovered from this." : "";
    say("FAILURE", `${who} at ${seconds(time)}: ${failure.reason}`, [failure.message, ...clues(run, time, failure), after].join(" "));
  } else if (time >= endedAt - 1e-4) {
    say(result.ok ? "SUCCESS" : "FAILURE", result.ok ? `Done in ${result.robot_seconds.toFixed(1)} robot seconds` : `It failed: ${result.reason}`, result.ok ? "" : result.message);
  } else if (!result && !run.live && time >= run.end - 1e-4) {
    say("FAILURE", "The recording is cut short", `The process was killed, or the disk was full${leaf ? `, during ${leaf.kind}` : ""}.`);
  } else {
    const note = run.lists.notes.findLast(([at, { source }]) => source === "simulator" && at <= time + 1e-4 && time < at + 1.5);
    const words = [leaf && stateOf(leaf, time).feedback, note && `The simulator ${note[1].text}.`];
    say(leaf ? "RUNNING" : "INVALID", leaf ? leaf.title : "No leaf is running", words.filter(Boolean).join(" · "));
  }
}

/** What else the recording knows about a failure. */
function clues(run, time, { reason }) {
  const since = run.failures.findLast(([at]) => at < time - 1e-3)?.[0] ?? run.latest("requests", time)[0];
  const lately = (rows) => rows.filter(([at]) => at >= since && at <= time + 1e-4);
  const notes = lately(run.lists.notes).filter(([, note]) => note.source === "simulator");
  const found = notes.map(([at, note]) => `At ${seconds(at)} the simulator ${note.text}.`);
  if (reason === "not-found") {
    const labels = new Set(lately(run.lists.detections).flatMap(([, { texts }]) => texts.map((text) => text[3].replace(/ [\d.]+$/, ""))));
    found.push(`The detector saw ${[...labels].join(", ") || "nothing"}.`);
  }
  return found;
}

function say(tone, title, text) {
  [$("cause").className, $("cause-title").textContent, $("cause-text").textContent] = [tone, title, text];
}
