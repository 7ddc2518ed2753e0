// One camera: its live image, the marks over it, and the pointer in the image's pixels.

const LOUPE_PX = 36, DRAG_PX = 3;

class Stage {
  #image = html("canvas", "");
  #prompt = html("span", "quiet");
  #pointer = null;
  #drawn = "";

  /** `hand` is told of presses, drags and releases. */
  constructor(camera, { width, height }, hand) {
    [this.camera, this.#image.width, this.#image.height] = [camera, width, height];
    const layer = (this.layer = svg("svg", { viewBox: `-0.5 -0.5 ${width} ${height}`, "data-camera": camera }));
    $("cameras").append(html("section", "", html("h2", "", html("span", "camera-name", `Camera ${camera}`), this.#prompt), html("div", "stage", this.#image, layer)));
    const inside = ([u, v]) => [clamp(u, 0, width - 1), clamp(v, 0, height - 1)];
    let press = null;
    layer.onpointerdown = (event) => {
      const from = this.#pixel(event), { name, handle } = this.#under(event, from, hand);
      if (event.button || Math.hypot(...minus(from, inside(from))) > 1) return;
      press = { camera, from: inside(from), by: [0, 0], name, handle: Number(handle ?? 0), dragged: false };
      layer.setPointerCapture(event.pointerId);
    };
    layer.onpointermove = (event) => {
      this.#pointer = inside(this.#pixel(event));
      this.#magnify();
      if (!press) return hand.hover(this.#under(event, this.#pointer, hand).name);
      press.by = minus(this.#pointer, press.from);
      if ((press.dragged ||= Math.hypot(...press.by) > DRAG_PX)) hand.drag(press);
    };
    layer.onpointerup = () => {
      if (press) hand.release(press);
      press = null;
    };
    layer.onpointercancel = () => hand.drag((press = null));
    layer.onpointerleave = () => hand.hover((this.#pointer = null));
  }

  async show(jpeg) {
    const image = new Image();
    image.src = `data:image/jpeg;base64,${jpeg}`;
    await new Promise((resolve) => (image.onload = image.onerror = resolve));
    this.#image.getContext("2d").drawImage(image, 0, 0);
    this.layer.dataset.live = true;
    this.#magnify();
  }

  draw(state, view, prompt) {
    const group = svg("g", {}, ...marks(this.camera, state, view));
    if (group.innerHTML !== this.#drawn) this.layer.replaceChildren(group);
    [this.#drawn, this.#prompt.textContent] = [group.innerHTML, prompt];
  }

  #pixel({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(this.layer.getScreenCTM().inverse());
    return [+x.toFixed(2), +y.toFixed(2)];
  }

  /** Of the marks under the pointer that the tool takes, the nearest point or handle, or else a figure. */
  #under({ clientX, clientY }, at, hand) {
    const distance = ({ cx, cy }) => (cx ? Math.hypot(...minus([cx.baseVal.value, cy.baseVal.value], at)) : 99);
    const hits = document.elementsFromPoint(clientX, clientY).filter((mark) => mark.matches(".reach") && hand.takes(mark.dataset.name));
    return hits.sort((a, b) => distance(a) - distance(b))[0]?.dataset ?? {};
  }

  #magnify() {
    if (!this.#pointer) return;
    const [context, width, height] = pen($("loupe")), [u, v] = plus(this.#pointer, [0.5 - LOUPE_PX / 2, 0.5 - LOUPE_PX / 2]);
    context.drawImage(this.#image, u, v, LOUPE_PX, LOUPE_PX, 0, 0, width, height);
    for (const [colour, thickness] of [["black", 3], ["white", 1]]) {
      [context.strokeStyle, context.lineWidth] = [colour, thickness];
      context.stroke(new Path2D(cross([width / 2, height / 2], 9)));
    }
  }
}
