// Elements and canvases. Text only ever enters the page as text.

export const $ = (id) => document.getElementById(id);
export const INK = "#111827";
export const SOFT = "#5b677a";
export const FOCUS = "#0f766e";

/** Properties with a hyphen are attributes. Children that are false or null are left out. */
export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("--")) node.style.setProperty(name, value);
    else if (name.includes("-")) node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...children.filter((child) => child || child === 0));
  return node;
}

export const clamp = (value, low, high) => Math.max(Math.min(value, high), low);
export const countOf = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** Make a node's children anew only if what they show has changed, so that a click never loses its target. */
export function fill(node, data, makeChildren) {
  const shows = JSON.stringify(data);
  if (node.shows !== shows) node.replaceChildren(...makeChildren());
  node.shows = shows;
}

/** Whether its list is scrolled so that most of an option is seen. */
export function isSeen(option) {
  const [own, list] = [option, option.parentElement].map((node) => node.getBoundingClientRect());
  return Math.min(own.bottom, list.bottom) - Math.max(own.top, list.top) >= Math.min(own.height, list.height) / 2;
}

/** Mark one of a list's options as the current one, and bring it into view. */
export function highlight(list, index) {
  [...list.children].forEach((option, k) => {
    option.id = `${list.id}-${k}`;
    option.classList.toggle("current", k === index);
  });
  list.setAttribute("aria-activedescendant", `${list.id}-${index}`);
  list.children[index]?.scrollIntoView({ block: "nearest" });
}

/** A cleared canvas that is sharp on any screen, and is drawn on in CSS pixels. */
export function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineJoin = "round";
  return { pen, width, height };
}

/** A line through evenly spaced values, broken where one is null. */
export function trace(pen, values, left, step, toY, colour = INK, thickness = 1) {
  pen.beginPath();
  let isDown = false;
  values.forEach((value, k) => {
    if (value !== null) pen[isDown ? "lineTo" : "moveTo"](left + k * step, toY(value));
    isDown = value !== null;
  });
  Object.assign(pen, { strokeStyle: colour, lineWidth: thickness }).stroke();
}

export function box(pen, colour, x, y, width, height, opacity = 1) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: opacity }).fillRect(x, y, width, height);
  pen.globalAlpha = 1;
}

export function write(pen, text, x, y, { colour = SOFT, align = "left", bold = false, size = 11 } = {}) {
  Object.assign(pen, { font: `${bold ? "bold " : ""}${size}px system-ui, sans-serif`, textAlign: align });
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3 }).strokeText(text, x, y);
  Object.assign(pen, { fillStyle: colour }).fillText(text, x, y);
}

/** Follow drags on a canvas. `begin` gets the first point, and returns `{ move, end }`. A click ends unmoved. */
export function onDrag(canvas, begin) {
  canvas.onpointerdown = (down) => {
    if (down.button) return;
    const point = (event) => ({ x: event.offsetX, y: event.offsetY });
    const { move, end } = begin(point(down));
    let hasMoved = false;
    canvas.setPointerCapture(down.pointerId);
    canvas.onpointermove = (event) => {
      hasMoved ||= Math.hypot(event.offsetX - down.offsetX, event.offsetY - down.offsetY) > 3;
      if (hasMoved) move(point(event));
    };
    canvas.onpointerup = (event) => {
      canvas.onpointermove = canvas.onpointerup = null;
      end(point(event), hasMoved);
    };
  };
}
