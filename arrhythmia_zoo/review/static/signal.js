// The signal: a screen of its own, and a strip under every other screen. It has the cursor and the selected stretch.

import { formatLength, formatTime, parseTime } from "./clock.js";
import { askFor, buttons, command, labelCommands } from "./controls.js";
import { $, clamp, countOf, element, onDrag } from "./dom.js";
import { BAND, drawPaper, layout } from "./paper.js";
import { edit, isBusy, review, run, say, view } from "./server.js";

const ROWS = new Map([[2.5, 1], [5, 1], [10, 1], [20, 1], [60, 4], [300, 10], [900, 15], [1800, 30]]); // by seconds a screen
const LENGTHS_S = [...ROWS.keys()];
const [DOCKED_S, DOCKED_LEADS, NUDGE_S, NEAR_PIXELS] = [10, 2, 0.01, 9];
const canvas = $("strip");
const length = element("select", { className: "full", "aria-label": "Time a screen" });
const wanted = element("select", { "aria-label": "What the arrows look for" });
const marks = { fromS: 0, toS: 0, gain: 1, marches: false, draggedS: null };
let [middleS, shown] = [0, null];

const isDocked = () => $("signal").classList.contains("docked");
const lengthS = () => (isDocked() ? DOCKED_S : Number(length.value));
const lastStartS = () => Math.max(review.recording.duration_s - lengthS(), 0);
const startS = () => clamp(middleS - lengthS() / 2, 0, lastStartS());
const place = () => layout(canvas, startS(), lengthS(), ROWS.get(lengthS()));
const spanS = () => [marks.fromS, marks.toS].sort((a, b) => a - b);
const inRecording = (timeS) => clamp(timeS, 0, review.recording.duration_s);
const beatNear = (timeS, reachS) => shown.beats.time_s.findIndex((each) => Math.abs(each - timeS) <= reachS);

export const cursorS = () => marks.toS;

/** Select a moment or a stretch and show it, or how it begins if it is too long for that. */
export function show(fromS, toS = fromS) {
  Object.assign(marks, { fromS: toS, toS: fromS });
  middleS = Math.min((fromS + toS) / 2, fromS + 0.3 * lengthS());
  return refresh();
}

async function refresh() {
  const { rows } = place();
  const leads = [...review.recording.leads.keys()].slice(0, rows > 1 ? 1 : isDocked() ? DOCKED_LEADS : undefined);
  shown = await view("signal", { start_s: startS(), length_s: lengthS(), points: 2 * rows * canvas.clientWidth, leads });
  Object.assign($("position"), { max: lastStartS(), value: startS() });
  draw();
}

function draw() {
  drawPaper(canvas, place(), shown, marks);
  const [firstS, lastS] = spanS();
  const beat = beatNear(marks.toS, 1e-4);
  const parts = [formatTime(marks.toS, 3)];
  if (lastS > firstS) parts.push(...measurements(firstS, lastS));
  else if (beat >= 0) parts.push(`beat ${shown.beats.label[beat]}`);
  else parts.push("click on a beat, or drag to select and to measure");
  $("cursor").textContent = parts.join(" · ");
}

function measurements(firstS, lastS) {
  if (lastS - firstS > 10) return [`${formatLength(lastS - firstS)} selected`];
  const { unit, values } = shown.leads[0];
  const [first, last] = [firstS, lastS].map((timeS) => values[Math.round((timeS - shown.start_s) / shown.step_s)] ?? NaN);
  const riseMv = (last - first) * unit * (review.recording.leads[0].mv ?? NaN);
  const parts = [`callipers ${Math.round(1000 * (lastS - firstS))} ms`, `${Math.round(60 / (lastS - firstS))} a minute`];
  const count = shown.beats.time_s.filter((timeS) => timeS > firstS - 1e-4 && timeS < lastS + 1e-4).length;
  return [...parts, ...(Number.isNaN(riseMv) ? [] : [`${riseMv.toFixed(2)} mV`]), countOf(count, "beat")];
}

function moveCursor(timeS, extends_ = false) {
  marks.toS = inRecording(timeS);
  if (!extends_) marks.fromS = marks.toS;
  if (marks.toS > startS() && marks.toS < startS() + lengthS()) return draw();
  middleS = marks.toS;
  return refresh();
}

async function step(forward, extends_) {
  const { span_s: found } = await view("following", { kind: "beat", time_s: marks.toS, forward });
  if (found) await moveCursor(found[0], extends_);
}

async function seek(forward) {
  const { span_s: found } = await view("following", { kind: wanted.value, time_s: marks.toS, forward });
  if (found) await show(...found);
  say(found ? "" : `Nothing ${forward ? "later" : "earlier"}: ${wanted.selectedOptions[0].text}.`);
}

function scrollTo(timeS) {
  middleS = clamp(timeS, 0, lastStartS()) + lengthS() / 2;
  return refresh();
}

function turnPage(screens) {
  marks.fromS = marks.toS = inRecording(marks.toS + screens * lengthS());
  return scrollTo(startS() + screens * lengthS());
}

function zoom(steps) {
  length.value = LENGTHS_S[clamp(LENGTHS_S.indexOf(Number(length.value)) + steps, 0, LENGTHS_S.length - 1)];
  middleS = marks.toS;
  return refresh();
}

function restyle(changes) {
  Object.assign(marks, changes);
  draw();
}

async function moveBeat(index, timeS) {
  if (index < 0) throw new Error("No beat is selected. Click on one.");
  const { fs_hz: fsHz } = review.recording;
  const toS = Math.round(timeS * fsHz) / fsHz;
  await edit("move", { beat: shown.beats.id[index], time_s: toS }, () => Object.assign(marks, { fromS: toS, toS }));
}

function addBeat(timeS) {
  const { fs_hz: fsHz, labels } = review.recording;
  marks.fromS = marks.toS = Math.round(timeS * fsHz) / fsHz;
  return edit("add", { time_s: marks.toS, label: labels[0].name });
}

/** The selected stretch if it is an episode, or with nothing selected the episode at the cursor; or else a new one. */
function askForEpisode() {
  const [firstS, lastS] = spanS();
  const isSelected = ([, fromS, toS]) => (lastS > firstS ? Math.abs(fromS - firstS) + Math.abs(toS - lastS) < 1e-3 : fromS <= firstS && firstS <= toS);
  const [name, ...oldS] = shown.episodes.find(isSelected) ?? [null, firstS, lastS];
  const options = Object.entries(review.recording.kinds).map(([value, { words }]) => element("option", { value }, `${value}: ${words}`));
  const kind = Object.assign(element("select", {}, ...options), { value: name ?? "AF" });
  const [from, to] = oldS.map((timeS) => element("input", { defaultValue: formatTime(timeS, 3) }));
  const typedS = () => [from, to].map((input, k) => (input.value === input.defaultValue ? oldS[k] : parseTime(input.value, oldS[k])));
  const old = name && { kind: name, span_s: oldS };
  askFor(name ? "Change this episode" : "Add an episode", { Kind: kind, From: from, To: to }, {
    Save: () => edit("episode", { old, new: { kind: kind.value, span_s: typedS() } }),
    ...(name ? { "Delete the episode": () => edit("episode", { old }) } : {}),
  });
}

function askForTime() {
  const time = element("input", { value: formatTime(marks.toS) });
  askFor("Go to", { "A time, or the seconds since the start": time }, { Go: () => show(parseTime(time.value, marks.toS)) });
}

/** A beat's label and an episode's ends can be dragged. Anywhere else, a drag selects. */
function beginDrag(point) {
  const { timeAt, perS, rows } = place();
  const [timeS, reachS] = [inRecording(timeAt(point)), NEAR_PIXELS / perS];
  const beat = beatNear(timeS, reachS);
  const inBand = rows === 1 && point.y > canvas.clientHeight - BAND;
  const episode = inBand && shown.episodes.findLast(([, fromS, toS]) => fromS - reachS < timeS && timeS < toS + reachS);
  const edge = episode ? episode.slice(1).findIndex((edgeS) => Math.abs(edgeS - timeS) < reachS) : -1;
  const isBeat = rows === 1 && point.y < BAND && beat >= 0;
  const clickedS = beat >= 0 ? shown.beats.time_s[beat] : timeS;
  return {
    move: (to) => restyle(isBeat || edge >= 0 ? { draggedS: timeAt(to) } : { fromS: timeS, toS: inRecording(timeAt(to)) }),
    end: (to, hasMoved) => {
      const [name, ...oldS] = episode || [null, clickedS, clickedS];
      restyle(hasMoved ? { draggedS: null } : { fromS: oldS[1], toS: oldS[0] });
      if (hasMoved && isBeat) run(() => moveBeat(beat, timeAt(to)));
      if (hasMoved && edge >= 0) {
        run(() => edit("episode", { old: { kind: name, span_s: oldS }, new: { kind: name, span_s: oldS.with(edge, timeAt(to)) } }));
      }
    },
  };
}

function doubleClick({ offsetX: x, offsetY: y }) {
  const { timeAt, rows } = place();
  if (rows > 1) return zoom(LENGTHS_S.indexOf(DOCKED_S) - LENGTHS_S.indexOf(lengthS()));
  return y > canvas.clientHeight - BAND ? askForEpisode() : addBeat(timeAt({ x, y }));
}

export function signalScreen() {
  const { labels, findings, fs_hz: fsHz } = review.recording;
  const nudge = (sign) => () => moveBeat(beatNear(marks.toS, 1e-4), marks.toS + sign * Math.max(NUDGE_S, 1 / fsHz));
  const editing = [
    ...labelCommands(() => ({ span_s: spanS() })),
    command("A", "Add a beat at the cursor, or double-click", () => addBeat(marks.toS), "Add beat"),
    command("<", "Move the beat earlier, or drag its label", nudge(-1)),
    command(">", "Move the beat later", nudge(1)),
    command("E", "Add, change or delete an episode", askForEpisode, "Episode…"),
    command("U", "Mark the selection as unreadable", () => edit("mark", { span_s: spanS(), readable: false }), "Unreadable"),
    command("R", "Mark the selection as readable", () => edit("mark", { span_s: spanS(), readable: true }), "Readable"),
  ];
  const moving = [
    command("Left", "Previous beat", () => step(false, false)),
    command("Right", "Next beat", () => step(true, false)),
    command("Shift+Left", "Select back to a beat", () => step(false, true)),
    command("Shift+Right", "Select on to a beat", () => step(true, true)),
    command(",", "Cursor 10 ms earlier", () => moveCursor(marks.toS - NUDGE_S, marks.fromS !== marks.toS)),
    command(".", "Cursor 10 ms later", () => moveCursor(marks.toS + NUDGE_S, marks.fromS !== marks.toS)),
    command("M", "Begin or drop a selection at the cursor", () => moveCursor(marks.toS + (marks.fromS === marks.toS) * NUDGE_S, marks.fromS === marks.toS)),
    command("PageUp", "A screen back", () => turnPage(-1)),
    command("PageDown", "A screen on", () => turnPage(1)),
    command("Home", "The start", () => show(0)),
    command("End", "The end", () => show(review.recording.duration_s)),
  ];
  const looking = [
    command("Up", "More gain", () => restyle({ gain: Math.min(marks.gain * 2, 64) }), "Gain +"),
    command("Down", "Less gain", () => restyle({ gain: Math.max(marks.gain / 2, 1 / 64) }), "Gain −"),
    command("C", "March the callipers across the strip", () => restyle({ marches: !marks.marches }), "March"),
  ];
  const anywhere = [
    command("G", "Go to a time", askForTime, "Go to…"),
    command("[", "Previous of the kind chosen", () => seek(false), "◀"),
    command("]", "Next of the kind chosen", () => seek(true), "▶"),
    command("W", "Choose that kind", () => wanted.focus()),
    command("+ =", "Less time a screen", () => zoom(-1)),
    command("-", "More time a screen", () => zoom(1)),
  ];
  const option = (value, text) => element("option", { value }, text);
  length.append(...LENGTHS_S.map((each) => option(each, `${each < 60 ? `${each} s` : `${each / 60} min`} a screen`)));
  length.value = DOCKED_S;
  length.onchange = () => run(() => zoom(0));
  wanted.append(...labels.map(({ name }) => option(name, `${name} beat`)), ...findings.map((kind) => option(kind, kind)));
  wanted.append(option("unusable", "unreadable or missing"));
  wanted.value = labels.find(({ aami }) => aami === "V")?.name ?? "unusable";
  const [goTo, back, on] = buttons(anywhere);
  const tools = [[goTo, back, wanted, on], [length, ...buttons(looking)], buttons(editing)];
  $("signal-tools").append(...tools.map((each) => element("span", {}, ...each)));

  onDrag(canvas, beginDrag);
  canvas.ondblclick = (event) => run(() => doubleClick(event));
  canvas.onwheel = (event) => {
    event.preventDefault();
    const { rows, rowS } = place();
    const delta = event.deltaX + event.deltaY;
    if (!isBusy()) run(() => scrollTo(startS() + (rows > 1 ? Math.sign(delta) * rowS : (delta * rowS) / 1000)));
  };
  const slide = ({ target: { value } }) => run(() => scrollTo(Number(value)));
  Object.assign($("position"), { oninput: (event) => isBusy() || slide(event), onchange: slide });
  return { id: "signal", title: "Signal", focus: canvas, refresh, commands: [...editing, ...moving, ...looking], anywhere };
}
