// The keys, buttons and mouse of the signal: a screen of its own, and a strip under every other screen.

import { formatTime, parseTime } from "./clock.js";
import { askFor, buttons, command, labelCommands } from "./controls.js";
import { $, clamp, element, onDrag } from "./dom.js";
import { BAND, episodeAt, NEAR_PIXELS } from "./paper.js";
import { place } from "./place.js";
import { edit, isBusy, review, run, say, view } from "./server.js";
import {
  beatNear, cursorS, DOCKED_S, drawStrip, inRecording, isInView, lengthS, momentS, paint, paper, ROWS, scrollBy, scrollTo,
  select, selectionS, show, shown,
} from "./strip.js";

const LENGTHS_S = [...ROWS.keys()];
const NUDGE_S = 0.01;
const canvas = $("strip");
const length = element("select", { id: "length", className: "full", "aria-label": "Time a screen" });
const wanted = element("select", { id: "wanted", "aria-label": "What the arrows look for" });
let pressed = []; // what lay under the pointer at the last two presses

function moveCursor(timeS, extends_ = false) {
  const toS = inRecording(timeS);
  Object.assign(place, { toS, fromS: extends_ ? place.fromS : toS, selected: null, part: "strip" });
  if (!isInView(toS)) place.middleS = toS;
}

async function step(forward, extends_) {
  const { span_s: found } = await view("following", { kind: "beat", time_s: cursorS(), forward });
  if (found) moveCursor(found[0], extends_);
}

async function seek(forward) {
  const { span_s: found } = await view("following", { kind: place.wanted, time_s: cursorS(), forward });
  if (found) show(...found, found[1] > found[0] ? place.wanted : null);
  say(found ? "" : `Nothing ${forward ? "later" : "earlier"}: ${wanted.selectedOptions[0].text}.`);
}

function zoomTo(seconds) {
  if (place.screen !== "signal") throw new Error("This strip has one length. Press 2 for the Signal screen.");
  Object.assign(place, { middleS: momentS(), lengthS: seconds });
}

const zoom = (steps) => zoomTo(LENGTHS_S[clamp(LENGTHS_S.indexOf(place.lengthS) + steps, 0, LENGTHS_S.length - 1)]);

function selectedBeats() {
  if (selectionS().every(isInView)) return { span_s: selectionS() };
  throw new Error("The selection reaches beyond the screen, so nothing was changed. Select less, or show more on the Signal screen.");
}

async function moveBeat(id, timeS) {
  if (id === undefined) throw new Error("No beat is selected. Click on one.");
  select(...(await edit("move", { beat: id, time_s: timeS })));
}

async function addBeat(timeS) {
  select(...(await edit("add", { time_s: timeS, label: review.recording.labels[0].name })));
}

/** Two inputs for a dialog, and the function that reads them. */
function stretchFields(spanS) {
  const inputs = spanS.map((timeS) => element("input", { defaultValue: formatTime(timeS, 3) }));
  const typedS = () => inputs.map((input, k) => (input.value === input.defaultValue ? spanS[k] : parseTime(input.value, spanS[k])));
  return [{ From: inputs[0], To: inputs[1] }, typedS];
}

/** Of a stretch that is not all in view, the ends are shown first. */
function mark(readable) {
  const save = (spanS) => edit("mark", { span_s: spanS, readable });
  if (selectionS().every(isInView)) return save(selectionS());
  const [fields, typedS] = stretchFields(selectionS());
  return askFor(`Mark all of this as ${readable ? "readable" : "unreadable"}`, fields, { Mark: () => save(typedS()) });
}

/** The selection follows the episode, so that the next edit is of the same one. */
async function changeEpisode(episode, kind, spanS) {
  const old = episode && { kind: episode[0], span_s: episode.slice(1) };
  const nowS = await edit("episode", { old, new: kind && { kind, span_s: spanS } });
  select(...(nowS ? [...nowS, kind] : [momentS()]));
}

/** The selection if it is an episode, or with only a cursor the episode there. */
function selectedEpisode() {
  const [firstS, lastS] = selectionS();
  const isSelected = ([, fromS, toS]) => (lastS > firstS ? Math.abs(fromS - firstS) + Math.abs(toS - lastS) < 2e-3 : fromS <= firstS && firstS <= toS);
  const episodes = shown.episodes.filter(isSelected);
  return episodes.find(([kind]) => kind === place.selected) ?? episodes[0];
}

function askForEpisode(episode = selectedEpisode()) {
  const { kinds, usual_kind: usual } = review.recording;
  const [name, ...spanS] = episode ?? [usual, ...selectionS()];
  const options = Object.entries(kinds).map(([value, { words }]) => element("option", { value }, `${value}: ${words}`));
  const kind = Object.assign(element("select", {}, ...options), { value: name });
  const [fields, typedS] = stretchFields(spanS);
  askFor(episode ? "Change this episode" : "Add an episode", { Kind: kind, ...fields }, {
    Save: () => changeEpisode(episode, kind.value, typedS()),
    ...(episode ? { "Delete the episode": () => changeEpisode(episode) } : {}),
  });
}

function askForTime() {
  const time = element("input", { value: formatTime(cursorS()) });
  askFor("Go to", { "A time, or the seconds since the start": time }, { Go: () => show(parseTime(time.value, cursorS())) });
}

/** What lies at a point: a time, perhaps a beat or its label, and perhaps a part of an episode's bar. */
function hit(point) {
  const { timeAt, perS, rows } = paper();
  const timeS = inRecording(timeAt(point));
  const beat = beatNear(timeS, NEAR_PIXELS / perS);
  const labelOf = rows === 1 && point.y < BAND ? shown.beats.id[beat] : undefined;
  return { timeS, beatS: shown.beats.time_s[beat], labelOf, ...episodeAt(paper(), shown, point) };
}

function click({ timeS, beatS, episode, beyond }) {
  if (!episode) return select(beatS ?? timeS);
  const [kind, ...spanS] = episode;
  select(...spanS, kind);
  return beyond !== undefined && scrollTo(spanS[beyond]);
}

function doubleClick({ timeS, episode, beyond }) {
  if (episode) return beyond === undefined && askForEpisode(episode);
  return paper().rows > 1 ? zoomTo(DOCKED_S) : addBeat(timeS);
}

/** A beat's label and an episode's ends can be dragged. Anywhere else, a drag selects. */
function beginDrag(point) {
  const [{ timeAt }, under] = [paper(), hit(point)];
  const { timeS, labelOf, episode, edge } = under;
  const isHeld = labelOf !== undefined || edge !== undefined;
  pressed = [pressed.at(-1), under];
  place.part = "strip";
  return {
    move: (to) => {
      if (!isHeld) select(inRecording(timeAt(to)), timeS);
      paint(isHeld ? timeAt(to) : null);
    },
    end: (to, hasMoved) => run(() => {
      if (!hasMoved) return click(under);
      if (!isHeld) return select(inRecording(timeAt(to)), timeS);
      return edge === undefined ? moveBeat(labelOf, timeAt(to)) : changeEpisode(episode, episode[0], episode.slice(1).with(edge, timeAt(to)));
    }),
  };
}

function listenToMouse() {
  onDrag(canvas, beginDrag);
  // The first press counts, since it may have moved the strip.
  canvas.ondblclick = () => {
    const [first] = pressed;
    run(() => doubleClick(first));
  };
  canvas.onmousemove = ({ offsetX: x, offsetY: y, buttons: held }) => {
    if (held || !shown) return;
    const { labelOf, episode, edge } = hit({ x, y });
    canvas.style.cursor = (labelOf ?? edge) === undefined ? (episode ? "pointer" : "") : "ew-resize";
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    const { rows, rowS } = paper();
    const delta = event.deltaX + event.deltaY;
    if (!isBusy()) run(() => scrollBy(rows > 1 ? Math.sign(delta) * rowS : (delta * rowS) / 1000));
  };
  const slide = ({ target: { valueAsNumber } }) => run(() => scrollTo(valueAsNumber + lengthS() / 2));
  Object.assign($("position"), { oninput: (event) => isBusy() || slide(event), onchange: slide });
}

function draw() {
  [length.value, wanted.value] = [place.lengthS, place.wanted];
  return drawStrip();
}

export function signalScreen() {
  const { labels, findings, fs_hz: fsHz } = review.recording;
  const nudge = (sign) => () => moveBeat(shown.beats.id[beatNear(place.toS)], place.toS + sign * Math.max(NUDGE_S, 1 / fsHz));
  const isStretch = () => place.fromS !== place.toS;
  const editing = [
    ...labelCommands(selectedBeats, () => (place.part = "strip")),
    command("A", "Add a beat at the nearest QRS, or double-click", () => addBeat(momentS()), "Add beat"),
    command("<", "Move the beat earlier, or drag its label", nudge(-1)),
    command(">", "Move the beat later", nudge(1)),
    command("E", "Add, change or delete an episode", () => askForEpisode(), "Episode…"),
    command("U", "Mark the selection as unreadable", () => mark(false), "Unreadable"),
    command("R", "Mark the selection as readable", () => mark(true), "Readable"),
  ];
  const moving = [
    command("Left", "Previous beat", () => step(false, false)),
    command("Right", "Next beat", () => step(true, false)),
    command("Shift+Left", "Select back to a beat", () => step(false, true)),
    command("Shift+Right", "Select on to a beat", () => step(true, true)),
    command(",", "Cursor 10 ms earlier", () => moveCursor(cursorS() - NUDGE_S, isStretch())),
    command(".", "Cursor 10 ms later", () => moveCursor(cursorS() + NUDGE_S, isStretch())),
    command("M", "Begin or drop a selection at the cursor", () => moveCursor(cursorS() + !isStretch() * NUDGE_S, !isStretch())),
    command("PageUp", "A screen back", () => scrollBy(-lengthS())),
    command("PageDown", "A screen on", () => scrollBy(lengthS())),
    command("Home", "The start", () => show(0)),
    command("End", "The end", () => show(review.recording.duration_s)),
  ];
  const looking = [
    command("Up", "More gain", () => (place.gain = Math.min(place.gain * 2, 64)), "Gain +"),
    command("Down", "Less gain", () => (place.gain = Math.max(place.gain / 2, 1 / 64)), "Gain −"),
    command("C", "March the callipers across the strip", () => (place.marches = !place.marches), "March"),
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
  length.onchange = ({ target: { value } }) => run(() => zoomTo(Number(value)));
  wanted.append(...labels.map(({ name }) => option(name, `${name} beat`)), ...findings.map((kind) => option(kind, kind)));
  wanted.append(option("unusable", "unreadable or missing"));
  wanted.onchange = ({ target: { value } }) => run(() => (place.wanted = value));
  place.wanted ??= labels.find(({ aami }) => aami === "V")?.name ?? "unusable";
  const [goTo, back, on] = buttons(anywhere);
  const tools = [[goTo, back, wanted, on], [length, ...buttons(looking)], buttons(editing)];
  $("signal-tools").append(...tools.map((each) => element("span", {}, ...each)));
  listenToMouse();
  return { id: "signal", title: "Signal", focus: canvas, draw, commands: [...editing, ...moving, ...looking], anywhere };
}
