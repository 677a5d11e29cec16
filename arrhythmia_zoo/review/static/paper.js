// A stretch of signal drawn on ECG paper: all leads in one row, or the first lead in many rows.

import { formatTime, ticks } from "./clock.js";
import { colourOf } from "./controls.js";
import { blank, box, clamp, FOCUS, INK, trace, write } from "./dom.js";
import { place } from "./place.js";
import { review } from "./server.js";

export const BAND = 16; // pixels, of the labels above a row, of the times under it, and of an episode's bar
export const NEAR_PIXELS = 9;
const [MM_PER_S, LETTER_PIXELS] = [25, 8];

/** Where times lie on a canvas. */
export function layout(canvas, startS, lengthS, rows) {
  const left = rows > 1 ? 7 * formatTime(review.recording.duration_s).length + 6 : 0;
  const [rowS, rowHeight] = [lengthS / rows, canvas.clientHeight / rows];
  const perS = (canvas.clientWidth - left) / rowS;
  const timeAt = ({ x, y }) => startS + clamp(Math.floor(y / rowHeight), 0, rows - 1) * rowS + clamp((x - left) / perS, 0, rowS);
  return { startS, rows, rowS, rowHeight, left, perS, timeAt };
}

/** The bars of the episodes in one row, a lane for each kind. They are both drawn and clicked on by these measures. */
function bars({ startS, rows, rowS, rowHeight, left, perS }, { episodes }, row) {
  const [firstS, right] = [startS + row * rowS, left + rowS * perS];
  const inRow = episodes.filter(([, fromS, toS]) => fromS < firstS + rowS && toS > firstS);
  const kinds = [...new Set(inRow.map(([kind]) => kind))];
  const [floor, height] = rows > 1 ? [rowHeight, Math.min(BAND, rowHeight / 2)] : [rowHeight - BAND, BAND];
  return inRow.map((episode) => {
    const [kind, ...spanS] = episode;
    const edges = spanS.map((timeS) => left + (timeS - firstS) * perS);
    const ends = edges.map((x) => clamp(x, left, right));
    const name = { x: (ends[0] + ends[1]) / 2, reach: (LETTER_PIXELS * kind.length) / 2 + 2 };
    const isCut = edges.map((x, k) => Math.abs(x - ends[k]) > 0.5);
    return { episode, ends, isCut, name, height, lane: kinds.indexOf(kind), top: floor - (kinds.indexOf(kind) + 1) * height };
  });
}

/** The episode whose bar is at a point. `edge` is 0 or 1 at its start or end, and `beyond` on the arrow to one. */
export function episodeAt(paper, shown, { x, y }) {
  const row = Math.floor(y / paper.rowHeight);
  const isLevel = ({ top, height, lane }) => y % paper.rowHeight >= top && (!lane || y % paper.rowHeight < top + height);
  const level = bars(paper, shown, row).filter(isLevel);
  for (const { episode, ends, isCut } of level) {
    const k = Number(Math.abs(x - ends[1]) < Math.abs(x - ends[0]));
    if (!isCut[k] && Math.abs(x - ends[k]) < NEAR_PIXELS) return { episode, edge: k };
    if (isCut[k] && paper.rows === 1 && Math.abs(x - ends[k]) < 3 * BAND) return { episode, beyond: k };
  }
  const isOn = ({ ends, name }) => Math.abs(x - name.x) < name.reach || (paper.rows === 1 && ends[0] < x && x < ends[1]);
  return { episode: level.find(isOn)?.episode };
}

/** `shown` is the server's signal. */
export function drawPaper(canvas, paper, shown, draggedS) {
  const { pen, width } = blank(canvas);
  for (let k = 0; k < paper.rows; k += 1) {
    const firstS = paper.startS + k * paper.rowS;
    if (firstS >= review.recording.duration_s && k) break;
    const x = (timeS) => paper.left + (timeS - firstS) * paper.perS;
    const [top, bottom] = paper.rows > 1 ? [0, paper.rowHeight] : [BAND, paper.rowHeight - BAND];
    const row = { ...paper, pen, width, x, top, bottom, firstS, lastS: firstS + paper.rowS };
    pen.save();
    pen.translate(0, k * paper.rowHeight);
    if (paper.rows > 1) write(pen, formatTime(firstS), 0, paper.rowHeight / 2 + 4);
    pen.beginPath();
    pen.rect(paper.left, 0, width, paper.rowHeight);
    pen.clip();
    if (paper.rows === 1) drawGrid(row);
    drawUnusable(row, shown);
    drawSelection(row, place, draggedS);
    shown.leads.forEach((_, lead) => drawLead(row, shown, lead, place.gain));
    for (const bar of bars(paper, shown, k)) drawBar(row, bar);
    drawBeats(row, shown.beats);
    pen.restore();
  }
}

function drawGrid({ pen, width, x, top, bottom, firstS, lastS, perS }) {
  const mm = perS / MM_PER_S;
  box(pen, "#fffafa", 0, top, width, bottom - top);
  for (const [colour, step] of mm < 3.5 ? [["#f6cfca", 5]] : [["#fbe9e6", 1], ["#f3c1bb", 5]]) {
    const stepS = step / MM_PER_S;
    for (let timeS = Math.ceil(firstS / stepS) * stepS; timeS < lastS; timeS += stepS) {
      box(pen, colour, Math.round(x(timeS)), top, 1, bottom - top);
    }
    for (let y = bottom; y > top; y -= step * mm) box(pen, colour, 0, Math.round(y), width, 1);
  }
  for (const [timeS, text] of ticks(firstS, lastS, 10)) write(pen, text.split(" ").at(-1), x(timeS) + 2, bottom + BAND - 3);
}

function drawUnusable({ pen, width, left, x, top, bottom, firstS, lastS }, { unusable }) {
  for (const [name, startS, endS] of unusable.filter((each) => each[1] < lastS && each[2] > firstS)) {
    const [from, to] = [Math.max(x(startS), left), Math.min(x(endS), width)];
    box(pen, "#64748b", from, top, to - from, bottom - top, 0.2);
    if (to - from > 80) write(pen, name, (from + to) / 2, top + 11, { align: "center" });
  }
}

function drawBar({ pen, top: paperTop, bottom, rows }, { episode: [kind], ends, isCut, name, top, height }) {
  const { colour } = review.recording.kinds[kind];
  const [[from, to], base] = [ends, top + height - height / 4];
  box(pen, colour, from, paperTop, to - from, bottom - paperTop, 0.05);
  box(pen, colour, from, top, to - from, height, rows > 1 ? 0.08 : 0.18);
  ends.forEach((x, k) => {
    if (!isCut[k]) box(pen, colour, x - 2, top, 4, height);
    else if (rows === 1) write(pen, k ? "end ▶" : "◀ start", x + (k ? -3 : 3), base, { colour, align: k ? "right" : "left" });
  });
  write(pen, kind, name.x, base, { colour, align: "center", bold: true });
}

function drawSelection({ pen, x, top, bottom, firstS, lastS }, { fromS, toS, marches }, draggedS) {
  const line = (timeS, opacity) => box(pen, FOCUS, x(timeS) - 0.75, top, 1.5, bottom - top, opacity);
  box(pen, FOCUS, x(fromS), top, x(toS) - x(fromS), bottom - top, 0.04);
  box(pen, FOCUS, x(fromS), top, x(toS) - x(fromS), 3, 0.7);
  for (const timeS of [fromS, toS, draggedS ?? toS]) line(timeS, 0.7);
  const stepS = Math.abs(toS - fromS);
  if (!marches || x(stepS) - x(0) < 8) return;
  for (let timeS = fromS + Math.ceil((firstS - fromS) / stepS) * stepS; timeS < lastS; timeS += stepS) line(timeS, 0.4);
}

function drawLead({ pen, x, top, bottom, firstS, rowS, perS, rows }, shown, index, gain) {
  const { name, mv, height } = review.recording.leads[index];
  const { unit, values } = shown.leads[index];
  const room = (bottom - top) / shown.leads.length;
  const first = Math.max(Math.floor((firstS - shown.start_s) / shown.step_s), 0);
  const part = values.slice(first, first + Math.ceil(rowS / shown.step_s) + 2);
  const some = part.filter((value, k) => value !== null && k % 3 === 0).sort((a, b) => a - b);
  const [low, high] = [0.005, 0.995].map((share) => some[Math.floor(share * some.length)] ?? 0);
  const fitted = rows > 1 ? height : clamp((high - low) * unit, 0.7 * height, 4 * height);
  let [perUnit, scale] = [(gain * 0.7 * room) / fitted, mv ? "" : "not calibrated"];
  if (mv && rows === 1) {
    // As an electrocardiograph does, keep to 10 mm/mV, or to a half or a double of that.
    const standard = (10 * mv * perS) / MM_PER_S;
    const fitting = 2 ** Math.floor(Math.log2(room / fitted / standard));
    const factor = gain * (fitting > 1 ? Math.max(fitting / 4, 1) : fitting);
    [perUnit, scale] = [standard * factor, `${Number((10 * factor).toPrecision(3))} mm/mV`];
  }
  const centre = (high - low) * unit * perUnit < 1.5 * room ? (low + high) / 2 : (some[some.length >> 1] ?? 0);
  const toY = (value) => clamp(top + (index + 0.5) * room - (value - centre) * unit * perUnit, top + 1, bottom - 1);
  trace(pen, part, x(shown.start_s + first * shown.step_s), shown.step_s * perS, toY, INK, rows > 1 ? 0.7 : 1.1);
  if (rows === 1) write(pen, `${name}  ${scale}`, 4, top + index * room + 12, { colour: INK });
}

function drawBeats({ pen, x, firstS, lastS, perS, rows }, beats) {
  beats.time_s.forEach((timeS, k) => {
    const [label, rrS] = [beats.label[k], beats.rr_s[k]];
    const isPlain = label === review.recording.labels[0].name;
    if (timeS < firstS || timeS >= lastS || (isPlain && perS < 60)) return;
    const style = { colour: colourOf(label), align: "center", bold: !isPlain, size: rows > 4 ? 10 : 13 };
    write(pen, label + (beats.corrected[k] ? "*" : ""), x(timeS), rows > 4 ? 9 : 12, style);
    if (rows === 1 && rrS * perS > 55) write(pen, Math.round(1000 * rrS), x(timeS - rrS / 2), 12, { align: "center", size: 10 });
  });
}

/** A small picture of waves of one lead, on top of each other, at the scale of its usual beat. */
export function drawWaves(pen, waves, lead, { top, width, height }, colour) {
  const spans = waves.map(({ unit, values }) => [Math.min(...values) * unit, Math.max(...values) * unit]);
  const [low, high] = spans.sort((a, b) => a[1] - a[0] - (b[1] - b[0]))[spans.length >> 1] ?? [0, 0];
  const perUnit = (0.9 * height) / Math.max(high - low, review.recording.leads[lead].height);
  pen.globalAlpha = Math.max(0.4, 1 / Math.sqrt(waves.length));
  for (const { unit, values } of waves) {
    trace(pen, values, 0, width / values.length, (value) => top + height / 2 - (value * unit - (low + high) / 2) * perUnit, colour);
  }
  pen.globalAlpha = 1;
}
