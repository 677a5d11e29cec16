// A set of beats, from a group or from a box in a plot, each in its context.

import { formatTime } from "./clock.js";
import { arrowCommands, buttons, command, labelCommands, labelText } from "./controls.js";
import { $, blank, box, clamp, countOf, element, FOCUS, highlight, INK } from "./dom.js";
import { drawWaves } from "./paper.js";
import { edit, review, run, view } from "./server.js";
import { show } from "./signal.js";

const PAGE = 24;
const ticked = new Set();
let [choice, title, index, isAll, page] = [null, "", 0, false, null];

/** `all` selects the whole set, as after drawing a box. */
export async function openMembers(newChoice, newTitle, all = false) {
  [choice, title, index, isAll] = [newChoice, newTitle, 0, all];
  ticked.clear();
  await review.goTo("members");
}

const currentId = () => page.beats.id[index % PAGE];
const selection = () => (isAll ? choice : { ids: ticked.size ? [...ticked] : page.beats.id.slice(index % PAGE, (index % PAGE) + 1) });

async function refresh() {
  page = await view("members", { beats: choice, first: index - (index % PAGE) });
  if (index >= page.count && index) {
    index = Math.max(page.count - 1, 0);
    return refresh();
  }
  const { time_s: timesS, label, rr_s: rrS } = page.beats;
  $("thumbnails").replaceChildren(...timesS.map((timeS, k) => {
    const onclick = () => run(() => choose(index - (index % PAGE) + k).then(tick));
    const interval = rrS[k] ? ` ${Math.round(1000 * rrS[k])} ms` : "";
    const caption = element("p", { className: "aside" }, element("span", {}, element("b"), labelText(label[k]), interval), formatTime(timeS));
    return element("div", { role: "option", onclick }, caption, element("canvas"));
  }));
  $("thumbnails").querySelectorAll("canvas").forEach((canvas, k) => {
    const { pen, width, height } = blank(canvas);
    box(pen, FOCUS, 0.44 * width, 0, 0.12 * width, height, 0.12);
    drawWaves(pen, [page.waves[k]], 0, { top: 0, width, height }, INK);
  });
  return mark();
}

function mark() {
  [...$("thumbnails").children].forEach((node, k) => {
    node.ariaSelected = isAll || ticked.has(page.beats.id[k]);
    node.querySelector("b").textContent = node.ariaSelected === "true" ? "☑ " : "☐ ";
  });
  highlight($("thumbnails"), index % PAGE);
  const labels = Object.entries(page.labels).map(([name, count]) => `${count.toLocaleString("en")} ${name}`).join(", ");
  const selected = isAll ? "all" : ticked.size ? countOf(ticked.size, "beat") : "this beat";
  const where = `page ${Math.floor(index / PAGE) + 1} of ${Math.ceil(page.count / PAGE)}`;
  $("members-title").textContent = page.count ? `${title}: ${labels} · ${where} · an edit changes ${selected}` : `${title} has no beats.`;
}

async function choose(newIndex) {
  const before = Math.floor(index / PAGE);
  index = clamp(newIndex, 0, page.count - 1);
  await (Math.floor(index / PAGE) === before ? mark() : refresh());
  if (page.count) await show(page.beats.time_s[index % PAGE]);
}

function tick() {
  if (page.count && !ticked.delete(currentId())) ticked.add(currentId());
  isAll = false;
  mark();
}

function tickAll() {
  isAll = !isAll;
  ticked.clear();
  mark();
}

export function membersScreen() {
  const untick = () => ticked.clear();
  const commands = [
    command("Escape", "Back to the groups or the plots", () => review.goTo(null), "Back"),
    command("PageUp", "A page back", () => choose(index - PAGE), "◀"),
    command("PageDown", "A page on", () => choose(index + PAGE), "▶"),
    command("Space", "Select the beat, or click", tick),
    command("A", "Select all, on every page", tickAll, "Select all"),
    ...labelCommands(selection, untick),
    command("O", "Move the beats out, into a group of their own", () => edit("regroup", { beats: selection() }, untick), "Move out"),
    ...arrowCommands($("thumbnails"), "beat", (places) => choose(index + places)),
  ];
  $("member-tools").append(...buttons(commands));
  return { id: "members", title: "An open set of beats", focus: $("thumbnails"), refresh, commands, enter: () => choose(index) };
}
