// The tachogram and the Poincaré plot. A box in either is a set of beats.

import { ticks } from "./clock.js";
import { command, labelText } from "./controls.js";
import { $, blank, box, element, FOCUS, INK, onDrag, write } from "./dom.js";
import { openMembers } from "./members.js";
import { place } from "./place.js";
import { review, run, say, view } from "./server.js";
import { cursorS, show } from "./strip.js";

const [LEFT, TOP, BOTTOM, RIGHT, CELL] = [40, 18, 18, 14, 2];
const GLYPHS = { N: "•", S: "+", V: "×", F: "□", Q: "○" };
const TITLES = { tachogram: "Each interval in ms, over time", poincare: "Each interval in ms, over the one before" };
let spanS = [0, 0];

async function draw() {
  const reachS = Number(place.plotReachS) / 2;
  [$("interval-reach").value, $("interval-label").value] = [place.plotReachS, place.plotLabel];
  spanS = [Math.max(cursorS() - reachS, 0), Math.min(cursorS() + reachS, review.recording.duration_s)];
  await Promise.all(Object.keys(TITLES).map(drawPlot));
}

async function drawPlot(plot) {
  const canvas = $(plot);
  const [across, up] = [canvas.clientWidth - LEFT - RIGHT, canvas.clientHeight - TOP - BOTTOM];
  const size = [across, up].map((pixels) => Math.min(Math.max(Math.floor(pixels / CELL), 1), 800));
  const { x: [left, right], top_s: topS, cells } = await view("intervals", { plot, span_s: spanS, size });
  const { pen } = blank(canvas);
  write(pen, TITLES[plot], LEFT, 11, { colour: INK, bold: true });
  const levels = Array.from({ length: 2 * topS + 1 }, (_, k) => [k / 2, String(500 * k)]);
  for (const [seconds, text] of levels) {
    box(pen, "#e2e8f0", LEFT, TOP + up * (1 - seconds / topS), across, 1);
    write(pen, text, LEFT - 4, TOP + up * (1 - seconds / topS) + 4, { align: "right" });
  }
  for (const [seconds, text] of plot === "tachogram" ? ticks(left, right, across / 95) : levels) {
    const x = LEFT + (across * (seconds - left)) / (right - left);
    box(pen, "#e2e8f0", x, TOP, 1, up);
    write(pen, text, Math.min(x, LEFT + across + RIGHT - 3.4 * text.length), TOP + up + 14, { align: "center" });
  }
  for (const { name, aami, colour } of review.recording.labels.filter((each) => [each.name, ""].includes(place.plotLabel))) {
    const glyph = aami !== "N" && glyphOf(aami, colour);
    pen.fillStyle = colour;
    for (const cell of cells[name]) {
      const x = Math.round(LEFT + (((cell % size[0]) + 0.5) * across) / size[0]);
      const y = Math.round(TOP + up - ((Math.floor(cell / size[0]) + 0.5) * up) / size[1]);
      if (glyph) pen.drawImage(glyph, x - 6, y - 6, 12, 12);
      else pen.fillRect(x - 1, y - 1, 2, 2);
    }
  }
  const valueAt = ({ x, y }) => [left + ((x - LEFT) / across) * (right - left), (1 - (y - TOP) / up) * topS];
  listen(canvas, pen, (a, b) => {
    const [[x0, y0], [x1, y1]] = [valueAt(a), valueAt(b)];
    return choiceOf(plot, [Math.min(x0, x1), Math.min(y0, y1), Math.max(x0, x1), Math.max(y0, y1)], topS);
  });
}

function glyphOf(aami, colour) {
  const canvas = element("canvas", { width: 24, height: 24 });
  const style = { font: "22px system-ui, sans-serif", fillStyle: colour, textAlign: "center", textBaseline: "middle" };
  Object.assign(canvas.getContext("2d"), style).fillText(GLYPHS[aami], 12, 13);
  return canvas;
}

const choiceOf = (plot, corners, topS) => ({ plot, box: corners, top_s: topS, span_s: spanS, label: place.plotLabel });

function listen(canvas, pen, between) {
  onDrag(canvas, (from) => {
    const picture = pen.getImageData(0, 0, canvas.width, canvas.height);
    return {
      move: (to) => {
        pen.putImageData(picture, 0, 0);
        box(pen, FOCUS, from.x, from.y, to.x - from.x, to.y - from.y, 0.2);
      },
      end: (to, hasMoved) => run(async () => {
        if (hasMoved) return openMembers(between(from, to), "The box", true);
        const { beats } = await view("members", { beats: between({ x: to.x - 4, y: to.y - 4 }, { x: to.x + 4, y: to.y + 4 }) });
        return beats.id.length ? show(beats.time_s[0]) : say("There is no beat at that point.");
      }),
    };
  });
}

export function intervalsScreen() {
  for (const { name, aami } of review.recording.labels) {
    $("interval-label").append(element("option", {}, name));
    $("legend").append(labelText(name, `${GLYPHS[aami]} ${name}`));
  }
  $("interval-reach").onchange = ({ target: { value } }) => run(() => (place.plotReachS = value));
  $("interval-label").onchange = ({ target: { value } }) => run(() => (place.plotLabel = value));
  $("interval-tools").onsubmit = (event) => {
    event.preventDefault();
    const [lowS, highS] = ["interval-low", "interval-high"].map((id) => $(id).valueAsNumber / 1000);
    run(() => openMembers(choiceOf("tachogram", [spanS[0], lowS, spanS[1], highS], 1e9), "These intervals", true));
  };
  const commands = [command("Enter", "Type a range of intervals", () => $("interval-low").select())];
  return { id: "intervals", title: "Intervals", focus: Object.assign($("plots"), { tabIndex: -1 }), draw, commands };
}
