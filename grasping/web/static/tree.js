// The tree as a graph from left to right, and the details of one node.

const ROW = 25, BOX = 20, GAP = 16, MARGIN = 10, LONGEST_TITLE = 34;

class TreeView {
  chosen; // the node that was clicked; otherwise the details follow the action
  #folded = new Map(); // where the user has decided
  #drawn = "";
  #ruler = document.createElement("canvas").getContext("2d");

  constructor(redraw) {
    this.redraw = redraw;
    this.#ruler.font = "12px system-ui, sans-serif";
    $("unfold").onchange = () => {
      this.#folded.clear();
      redraw();
    };
  }

  /** `focus` is the leaf that runs, or the one that is to blame. */
  draw(nodes, time, focus, blamed) {
    if (this.chosen && !nodes.includes(this.chosen)) this.chosen = undefined;
    const shown = this.#layOut(nodes[0], [focus, this.chosen]);
    const look = ({ node, open }) => [node.number, node.title, open, stateOf(node, time).status];
    const drawing = JSON.stringify([shown.map(look), this.chosen?.number, blamed?.number, $("tree-scroll").clientWidth]);
    if (drawing !== this.#drawn) {
      this.#drawn = drawing;
      this.#paint(shown, time, blamed, this.chosen ?? focus);
    }
    this.#describe(this.chosen ?? focus ?? nodes[0], time);
  }

  /** Unless the user says otherwise, a subtree is open only around the action, and so is a fallback's later branch. */
  #layOut(root, wanted) {
    const around = new Set();
    for (let node of wanted) for (node = node?.parent; node; node = node.parent) around.add(node);
    const isAside = (node) => node.subtree || (node.parent?.title.startsWith("?") && node.parent.children[0] !== node);
    const shown = [];
    let rows = 0;
    const place = (node, x, parent) => {
      const title = node.title.length > LONGEST_TITLE ? `${node.title.slice(0, LONGEST_TITLE - 1)}…` : node.title;
      const open = !(this.#folded.get(node) ?? (isAside(node) && !around.has(node) && !$("unfold").checked));
      const width = this.#ruler.measureText(title).width + (node.children.length ? 17 : 14);
      const box = { node, title, open, x, width, parent };
      shown.push(box);
      const below = open ? node.children.map((child) => place(child, x + width + GAP, box)) : [];
      box.y = below.length ? (below[0].y + below.at(-1).y) / 2 : MARGIN + ROW * (rows++ + 0.5);
      return box;
    };
    place(root, MARGIN);
    return shown;
  }

  #paint(shown, time, blamed, focus) {
    const width = Math.max(...shown.map((box) => box.x + box.width)) + 2 * MARGIN;
    const height = Math.max(...shown.map((box) => box.y)) + ROW / 2 + MARGIN;
    const scroller = $("tree-scroll");
    const scale = clamp(Math.min((scroller.clientWidth - 12) / width, scroller.clientHeight / height), 0.82, 1.1);
    const edges = shown.slice(1).map(({ node, x, y, parent }) => {
      const d = `M${x - GAP} ${parent.y}h${GAP / 2 + 2}V${y}H${x}`;
      return svg("path", { d, class: stateOf(node, time).status });
    });
    const rank = (edge) => STATUSES.indexOf(edge.getAttribute("class"));
    const focused = document.activeElement?.dataset?.node;
    const boxes = shown.map((box) => this.#box(box, time, blamed));
    $("tree").replaceChildren(...edges.sort((a, b) => rank(b) - rank(a)), ...boxes);
    const size = { viewBox: `0 0 ${width} ${height}`, width: width * scale, height: height * scale };
    for (const [name, value] of Object.entries(size)) $("tree").setAttribute(name, value);
    boxes.find((box) => box.dataset.node === focused)?.focus({ preventScroll: true });
    const box = shown.find(({ node }) => node === focus);
    if (box) {
      scroller.scrollTop = clamp(scroller.scrollTop, (box.y + 2 * ROW) * scale - scroller.clientHeight, (box.y - 2 * ROW) * scale);
      scroller.scrollLeft = clamp(scroller.scrollLeft, (box.x + box.width + GAP) * scale - scroller.clientWidth, box.x * scale);
    }
  }

  #box({ node, title, open, x, y, width }, time, blamed) {
    const status = stateOf(node, time).status, leaf = !node.children.length;
    const classes = ["node", status, leaf && "leaf", node.subtree && "subtree", node === this.chosen && "chosen", node === blamed && "blamed"];
    const group = svg(
      "g",
      { class: classes.filter(Boolean).join(" "), transform: `translate(${x} ${y})`, role: "treeitem", tabindex: 0, "data-node": node.number },
      svg("title", {}, `${node.kind}: ${status.toLowerCase()}`),
      svg("rect", { y: -BOX / 2, width, height: BOX, rx: leaf ? BOX / 2 : 3 }),
      svg("text", { x: leaf ? 7 : 6 }, title),
    );
    const choose = () => {
      this.chosen = this.chosen === node ? undefined : node;
      this.redraw();
    };
    const fold = (event) => {
      event.stopPropagation();
      this.#folded.set(node, open);
      this.redraw();
    };
    group.onclick = choose;
    group.onkeydown = (event) => (event.key === "Enter" ? choose() : "+-".includes(event.key) && fold(event));
    if (!leaf) {
      const toggle = svg("g", { class: "fold", transform: `translate(${width} 0)` }, svg("circle", { r: 6 }), svg("text", {}, open ? "−" : "+"));
      toggle.onclick = fold;
      group.setAttribute("aria-expanded", open);
      group.append(toggle);
    }
    return group;
  }

  #describe(node, time) {
    const { status, feedback, ports = {} } = stateOf(node, time);
    const idle = status === "INVALID";
    const rows = Object.keys({ ...node.wiring, ...ports }).map((name) => {
      const wired = String(node.wiring[name] ?? ""), value = idle ? undefined : ports[name];
      const text = value === undefined ? wired : wired.startsWith("{") ? `${wired} = ${value}` : value;
      return text ? html("div", "", html("dt", "", name), html("dd", "", text)) : "";
    });
    const kind = node.subtree ? `${node.kind}, subtree ${node.subtree}` : node.children.length ? node.kind : "";
    $("details").replaceChildren(
      html(
        "p", "",
        html("b", "", node.title),
        html("span", `badge ${status}`, idle ? "idle" : status.toLowerCase()),
        html("span", "quiet", [kind, node.where].filter(Boolean).join(" · ")),
      ),
      html("p", "", idle ? "" : feedback),
      html("dl", "", ...rows),
    );
  }
}
