// Small aids for the page. Text from a file only ever goes in as text.

const $ = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const rgb = ([red, green, blue]) => `rgb(${+red} ${+green} ${+blue})`;
const seconds = (time) => `${time.toFixed(2)} s`;

function html(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

function svg(tag, attributes, ...children) {
  const element = document.createElementNS(document.querySelector("svg").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** A cleared context that draws in CSS pixels, and the canvas's size in them. */
function pen(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [Math.max(1, width * devicePixelRatio), Math.max(1, height * devicePixelRatio)];
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "11px system-ui, sans-serif";
  return [context, width, height];
}

/** Calls `moved` as the pointer goes down on the element, and while it is dragged. */
function onDrag(element, moved) {
  element.onpointerdown = (event) => {
    element.setPointerCapture(event.pointerId);
    moved(event);
  };
  element.onpointermove = (event) => element.hasPointerCapture(event.pointerId) && moved(event);
}

/** The index of the last row [time, …] at or before `time`, or -1. */
function indexAt(rows, time) {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle][0] <= time + 1e-4) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
