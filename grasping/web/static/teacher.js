// Click on a thing or drag a box around it, give it a name, and it is taught.

const HINT = "Click on a thing, or drag a box around it.";

function say(text, failed = false) {
  $("said").textContent = text;
  $("said").className = failed ? "failed" : "";
}

async function ask(command, values, done) {
  say("Working…");
  try {
    const response = await fetch(`do/${command}`, { method: "POST", body: JSON.stringify(values) });
    if (!response.ok) {
      const cause = await response.text();
      if (command === "outline") await ask("state", {}, "");
      return say(cause, true);
    }
    show(await response.json());
    say(done);
  } catch {
    say("The program has ended.", true);
  }
}

function show(state) {
  $("photo").src = state.photo;
  $("add").disabled = !state.outlined;
  $("look").hidden = !state.live;
  $("objects").replaceChildren(...state.objects.map(({ name, photos }) => {
    const remove = html("button", "", "Remove");
    remove.onclick = () => confirm(`Forget ${name}, and delete its photos?`) && ask("remove", { name }, `Removed ${name}.`);
    return html("li", "", html("b", "", name), ...photos.map((src) => Object.assign(new Image(), { src, alt: name })), remove);
  }));
}

function dragged(from, to) {
  const [x0, x1] = [from.offsetX, to.offsetX].sort((a, b) => a - b);
  const [y0, y1] = [from.offsetY, to.offsetY].sort((a, b) => a - b);
  return [x0, y0, x1, y1];
}

$("stage").onpointerdown = (event) => {
  const start = { offsetX: event.offsetX, offsetY: event.offsetY };
  $("stage").setPointerCapture(event.pointerId);
  $("stage").onpointermove = (moved) => {
    const [x0, y0, x1, y1] = dragged(start, moved);
    Object.assign($("box").style, { left: `${x0}px`, top: `${y0}px`, width: `${x1 - x0}px`, height: `${y1 - y0}px` });
    $("box").hidden = false;
  };
  $("stage").onpointerup = async (lifted) => {
    $("stage").onpointermove = $("stage").onpointerup = null;
    $("box").hidden = true;
    const box = dragged(start, lifted);
    const mark = Math.max(box[2] - box[0], box[3] - box[1]) > 5 ? box : box.slice(0, 2);
    const scale = $("photo").naturalWidth / $("photo").clientWidth;
    await ask("outline", { mark: mark.map((value) => value * scale) }, "If that is the whole thing, name it. If not, drag a box.");
    $("name").focus();
  };
};

$("teaching").onsubmit = (event) => {
  event.preventDefault();
  ask("add", { name: $("name").value }, `Taught ${$("name").value}. Turn it and teach it again, to add another side.`);
};
$("look").onclick = () => ask("look", {}, HINT);
ask("state", {}, HINT);
