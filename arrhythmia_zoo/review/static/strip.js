// Which stretch of the signal is in view, and what is selected in it. Some of the selection is always in view.

import { formatLength, formatTime } from "./clock.js";
import { $, clamp, countOf } from "./dom.js";
import { drawPaper, layout } from "./paper.js";
import { place } from "./place.js";
import { review, view } from "./server.js";

export const ROWS = new Map([[2.5, 1], [5, 1], [10, 1], [20, 1], [60, 4], [300, 10], [900, 15], [1800, 30]]); // by seconds a screen
export const DOCKED_S = 10;
const [DOCKED_LEADS, CALLIPERS_S, SAME_S] = [2, 3, 1e-4];

/** The server's signal, beats and episodes of the stretch in view. */
export let shown = null;

const isDocked = () => place.screen !== "signal";
const lastStartS = () => Math.max(review.recording.duration_s - lengthS(), 0);
export const lengthS = () => (isDocked() ? DOCKED_S : place.lengthS);
export const startS = () => clamp(place.middleS - lengthS() / 2, 0, lastStartS());
export const viewS = () => [startS(), startS() + lengthS()];
export const paper = () => layout($("strip"), startS(), lengthS(), ROWS.get(lengthS()));
export const inRecording = (timeS) => clamp(timeS, 0, review.recording.duration_s);
export const selectionS = () => [place.fromS, place.toS].sort((a, b) => a - b);
export const isInView = (timeS) => Math.abs(clamp(timeS, ...viewS()) - timeS) < SAME_S;
const isSelectionLost = () => selectionS()[1] < viewS()[0] - SAME_S || selectionS()[0] > viewS()[1] + SAME_S;

/** In a selection that reaches beyond the screen, it is at the screen's edge. */
export const cursorS = () => clamp(place.toS, ...viewS());

/** The middle of what is seen of the selection. */
export const momentS = () => (clamp(place.fromS, ...viewS()) + cursorS()) / 2;

/** The index in `shown.beats` of the nearest beat within reach, or -1. */
export function beatNear(timeS, reachS = SAME_S) {
  const distancesS = shown.beats.time_s.map((each) => (isInView(each) ? Math.abs(each - timeS) : Infinity));
  return distancesS.indexOf(Math.min(reachS, ...distancesS));
}

/** Select a moment or a stretch, with the cursor at its start. The keys go to the strip. */
export function select(firstS, lastS = firstS, kind = null) {
  Object.assign(place, { fromS: lastS, toS: firstS, selected: kind, part: "strip" });
}

/** Select it, and bring it into the middle; or how it begins, if it is too long for that. */
export function centreOn(firstS, lastS = firstS, kind = null) {
  const middleS = lastS - firstS < 0.95 * lengthS() ? (firstS + lastS) / 2 : firstS + 0.3 * lengthS();
  Object.assign(place, { fromS: lastS, toS: firstS, selected: kind, middleS });
}

export function show(...stretch) {
  place.part = "strip";
  centreOn(...stretch);
}

/** Put a time into the middle. A selection that this would leave behind goes to the beat that is nearest to it. */
export async function scrollTo(middleS, keepsSelection = true) {
  Object.assign(place, { middleS: inRecording(middleS), part: "strip" });
  if (keepsSelection && !isSelectionLost()) return;
  await load();
  select(shown.beats.time_s[beatNear(place.middleS, 1)] ?? place.middleS);
}

export const scrollBy = (seconds) => scrollTo(clamp(startS() + seconds, 0, lastStartS()) + lengthS() / 2);

async function load() {
  const { rows } = paper();
  const leads = [...review.recording.leads.keys()].slice(0, rows > 1 ? 1 : isDocked() ? DOCKED_LEADS : undefined);
  shown = await view("signal", { start_s: startS(), length_s: lengthS(), points: 2 * rows * $("strip").clientWidth, leads });
}

export async function drawStrip() {
  if (isSelectionLost()) place.middleS = place.toS;
  await load();
  Object.assign($("position"), { max: lastStartS(), value: startS() });
  paint();
}

/** `draggedS` is where a label or an episode's end is being dragged to. */
export function paint(draggedS = null) {
  drawPaper($("strip"), paper(), shown, draggedS);
  const [firstS, lastS] = selectionS();
  const beat = beatNear(place.toS);
  const parts = [formatTime(place.toS, 3)];
  if (lastS > firstS) parts.push(...measurements(firstS, lastS));
  else if (beat >= 0) parts.push(`beat ${shown.beats.label[beat]}`);
  else parts.push("click on a beat, or drag to select and to measure");
  $("cursor").textContent = parts.join(" · ");
}

function measurements(firstS, lastS) {
  const length = `${place.selected ?? "selected"} ${formatLength(lastS - firstS)}`;
  if (!isInView(firstS) || !isInView(lastS)) return [length, "reaches beyond the screen"];
  const timesS = shown.beats.time_s.filter((timeS) => timeS > firstS - SAME_S && timeS < lastS + SAME_S);
  const rate = (intervalS) => `${Math.round(60 / intervalS)} a minute`;
  const beats = countOf(timesS.length, "beat") + (timesS.length > 2 ? ` at ${rate((timesS.at(-1) - timesS[0]) / (timesS.length - 1))}` : "");
  if (place.selected || lastS - firstS > DOCKED_S) return [length, beats];
  const { unit, values } = shown.leads[0];
  const [first, last] = [firstS, lastS].map((timeS) => values[Math.round((timeS - shown.start_s) / shown.step_s)] ?? NaN);
  const riseMv = (last - first) * unit * (review.recording.leads[0].mv ?? NaN);
  const isOneCycle = timesS.length <= 2 && lastS - firstS <= CALLIPERS_S;
  const callipers = `callipers ${Math.round(1000 * (lastS - firstS))} ms`;
  return [callipers, isOneCycle && rate(lastS - firstS), !Number.isNaN(riseMv) && `${riseMv.toFixed(2)} mV`, beats].filter(Boolean);
}
