// The findings by urgency, each to be confirmed or rejected; the figures; and the time line.

import { formatLength, formatTime, ticks } from "./clock.js";
import { button, buttons, command } from "./controls.js";
import { $, blank, box, clamp, countOf, element, fill, FOCUS, highlight, INK, trace, write } from "./dom.js";
import { place } from "./place.js";
import { edit, review, run, view } from "./server.js";
import { scrollTo, selectionS, show, viewS } from "./strip.js";

const [PAGE, LEFT, BIN_PIXELS] = [24, 104, 2];
const VERDICTS = { unchecked: "unchecked", confirmed: "✓ confirmed", rejected: "✗ rejected" };
const LANE_COLOURS = { "V beats": "#d1301f", "S beats": "#0b6bcb", Pauses: INK, Unusable: "#64748b" };
let [current, figuresOf] = [null, null]; // the finding that the strip shows, if any

const chosenKind = () => review.state.findings.find((each) => each.kind === place.kind);
const total = ({ unchecked, confirmed, rejected }) => unchecked + confirmed + rejected;
const choose = (kind, finding) => Object.assign(place, { kind, finding, part: "list" });
const firstOfPage = () => place.finding - (place.finding % PAGE);
const listed = () => (place.kind ? view("findings", { kind: place.kind, first: firstOfPage() }) : { rows: [], count: 0 });

/** While the keys are on the strip, the list follows it. */
async function draw() {
  const { findings } = review.state;
  const seen = place.part === "strip" && (await view("finding_at", { span_s: selectionS(), shown_s: viewS(), kind: place.selected ?? place.kind }));
  if (seen.kind) [place.kind, place.finding] = [seen.kind, seen.index];
  if (!chosenKind()) [place.kind, place.finding] = [(findings.find((each) => each.unchecked) ?? findings[0])?.kind ?? null, 0];
  place.finding = place.kind ? clamp(place.finding, 0, total(chosenKind()) - 1) : 0;
  const [page] = await Promise.all([listed(), drawFigures()]);
  current = (!seen || seen.kind) && page.rows[place.finding % PAGE];
  drawKinds(findings);
  drawFindings(page);
  return current && [current.start_s, current.end_s, place.kind];
}

function drawKinds(findings) {
  const left = findings.reduce((sum, each) => sum + each.unchecked, 0);
  $("unchecked").textContent = left ? `${left.toLocaleString("en")} still unchecked` : findings.length ? "✓ All are checked" : "None";
  fill($("kinds"), findings, () => findings.map((each) => {
    const count = each.unchecked ? `${each.unchecked} left` : `✓ ${total(each)}`;
    return button(`${each.kind} · ${count}`, () => choose(each.kind, 0), { title: each.words });
  }));
  findings.forEach(({ kind }, k) => ($("kinds").children[k].ariaPressed = kind === place.kind));
  $("kinds").querySelector("[aria-pressed=true]")?.scrollIntoView({ block: "nearest" });
  $("verdicts").hidden = !place.kind;
  $("rejecting").textContent = place.kind ? `${chosenKind().words}. If you reject one, ${chosenKind().rejecting}.` : "";
}

function drawFindings({ rows, count }) {
  const [{ kind }, first] = [place, firstOfPage()];
  const row = ({ start_s: startS, end_s: endS, beats, heart_rate_bpm: bpm, verdict }, k) => {
    const detail = bpm ? `${countOf(beats, "beat")}, ${Math.round(bpm)} bpm` : "";
    const cells = [formatTime(startS), formatLength(endS - startS), detail, VERDICTS[verdict]].map((text) => element("span", {}, text));
    return element("div", { role: "option", className: verdict, onclick: () => run(() => choose(kind, first + k)) }, ...cells);
  };
  const turn = (title, to) => button(title, () => choose(kind, to), { disabled: to < 0 || to >= count });
  const text = `${first + 1} to ${first + rows.length} of ${count}, the longest first`;
  const turning = () => (count > PAGE ? [element("p", { className: "bar" }, turn("◀", first - PAGE), text, turn("▶", first + PAGE))] : []);
  fill($("findings"), [kind, first, rows, count], () => [...rows.map(row), ...turning()]);
  highlight($("findings"), current ? place.finding % PAGE : -1);
}

function chooseKind(steps) {
  const { findings } = review.state;
  choose(findings[clamp(findings.indexOf(chosenKind()) + steps, 0, findings.length - 1)]?.kind, 0);
}

/** Decide on the finding in view, or on all of its kind, and go on to the next that is unchecked. */
async function decide(verdict, isAll = false) {
  if (!current) throw new Error("The strip shows no finding, so nothing was changed. Click on one in the list.");
  await edit(verdict, { kind: place.kind, span_s: isAll ? null : [current.start_s, current.end_s] });
  const next = chosenKind()?.unchecked ? chosenKind() : review.state.findings.find((each) => each.unchecked);
  if (!next) return;
  choose(next.kind, next === chosenKind() ? place.finding : 0);
  const { unchecked } = await listed();
  place.finding = unchecked.find((k) => k >= place.finding) ?? unchecked[0];
}

async function drawFigures() {
  const canvas = $("trend");
  const bins = Math.min(Math.floor((canvas.clientWidth - LEFT) / BIN_PIXELS), Math.ceil(review.recording.duration_s));
  const key = `${review.state.beats_revision} ${bins} ${innerHeight}`;
  if (key === figuresOf) return;
  const { urgent, figures, rate_bpm: rates, lanes } = await view("overview", { bins });
  $("urgent").replaceChildren(
    ...urgent.map((line) => element("p", {}, element("strong", {}, line))),
    ...review.recording.warnings.map((line) => element("p", {}, line)),
  );
  $("figures").replaceChildren(
    ...Object.entries(figures).map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))),
  );
  drawTrend(canvas, rates, Object.entries(lanes));
  figuresOf = key;
}

function drawTrend(canvas, rates, lanes) {
  const { pen, width, height } = blank(canvas);
  const { duration_s: durationS, kinds } = review.recording;
  const pitch = clamp((height - 90) / lanes.length, 10, 20);
  const [bottom, step] = [height - 18 - pitch * lanes.length, (width - LEFT) / rates.length];
  const known = rates.filter(Boolean);
  const [low, high] = [20 * Math.floor(Math.min(60, ...known) / 20), 20 * Math.ceil(Math.max(100, ...known) / 20)];
  const toY = (bpm) => bottom - 6 - ((bpm - low) / (high - low)) * (bottom - 14);
  for (let bpm = low; bpm <= high; bpm += 20 * Math.ceil((high - low) / Math.max(bottom, 20))) {
    box(pen, "#e2e8f0", LEFT, toY(bpm), width, 1);
    write(pen, bpm, LEFT - 4, toY(bpm) + 4, { align: "right" });
  }
  write(pen, "bpm", 0, bottom / 2, { colour: INK, bold: true });
  for (const [timeS, text] of ticks(0, durationS, width / 95)) {
    const x = LEFT + (timeS / durationS) * (width - LEFT);
    box(pen, "#e2e8f0", x, 0, 1, height - 14);
    write(pen, text, Math.min(x, width - 3.2 * text.length), height - 3, { align: "center" });
  }
  trace(pen, rates, LEFT + step / 2, step, toY, FOCUS, 1.4);
  lanes.forEach(([name, shares], lane) => {
    const [colour, base] = [kinds[name]?.colour ?? LANE_COLOURS[name], bottom + (lane + 1) * pitch];
    box(pen, "#64748b", LEFT, base, width, 2 - pitch, 0.08);
    write(pen, name, 0, base - 2, { colour, bold: true });
    shares.forEach((share, k) => {
      if (share) box(pen, colour, LEFT + k * step, base, step, -Math.max(share * (pitch - 2), 2));
    });
  });
  canvas.onclick = ({ offsetX: x, offsetY: y }) => {
    const perS = (width - LEFT) / durationS;
    const [name] = lanes[Math.floor((y - bottom) / pitch)] ?? [];
    run(() => showNear(clamp((x - LEFT) / perS, 0, durationS), name, (step + 2) / perS));
  };
}

/** A pixel is minutes wide, so a click in a lane shows what that lane has there. */
async function showNear(timeS, lane, reachS) {
  const label = review.recording.labels.find(({ aami }) => lane === `${aami} beats`);
  const sought = label?.name ?? { Pauses: "any pause", Unusable: "unusable" }[lane] ?? lane;
  const { span_s: found } = sought ? await view("following", { kind: sought, time_s: timeS - reachS, forward: true }) : {};
  if (found && found[0] < timeS + reachS) show(...found, lane in review.recording.kinds ? lane : null);
  else await scrollTo(timeS, false);
}

export function overviewScreen() {
  const commands = [
    command("Y", "Confirm the finding", () => decide("confirm"), "Confirm"),
    command("X", "Reject the finding", () => decide("reject"), "Reject"),
    command("A", "Confirm the rest of this kind", () => decide("confirm", true), "Confirm the rest"),
    command("Up", "Previous finding", () => choose(place.kind, place.finding - 1)),
    command("Down", "Next finding", () => choose(place.kind, place.finding + 1)),
    command("PageUp", "A page of findings back", () => choose(place.kind, place.finding - PAGE)),
    command("PageDown", "A page of findings on", () => choose(place.kind, place.finding + PAGE)),
    command("Left", "A more urgent kind", () => chooseKind(-1)),
    command("Right", "A less urgent kind", () => chooseKind(1)),
  ];
  $("verdicts").append(...buttons(commands));
  return { id: "overview", title: "Overview", focus: $("findings"), draw, commands };
}
