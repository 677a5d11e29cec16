// A set of beats, from a group or from a box in a plot, each in its context.

import { formatTime } from "./clock.js";
import { arrowCommands, buttons, command, labelCommands, labelText, requireSeen } from "./controls.js";
import { $, blank, box, clamp, countOf, element, fill, FOCUS, highlight, INK } from "./dom.js";
import { drawWaves } from "./paper.js";
import { place } from "./place.js";
import { edit, run, view } from "./server.js";

const PAGE = 24;
let page = null;

/** `isAll` selects the whole set, as after drawing a box. `toggled` has the ids of the beats that are otherwise. */
export function openMembers(choice, title, isAll = false) {
  Object.assign(place, { screen: "members", part: "list", members: { choice, title, index: 0, isAll, toggled: [] } });
}

const currentId = () => page.beats.id[place.members.index % PAGE];
const firstOfPage = () => place.members.index - (place.members.index % PAGE);
const selectAll = (isAll) => Object.assign(place.members, { isAll, toggled: [] });

function choose(index) {
  place.members.index = clamp(index, 0, page.count - 1);
  place.part = "list";
}

function tick(id) {
  const { toggled } = place.members;
  place.members.toggled = toggled.includes(id) ? toggled.filter((each) => each !== id) : [...toggled, id];
}

function selection() {
  const { choice, isAll, toggled } = place.members;
  requireSeen([...$("thumbnails").querySelectorAll(isAll || toggled.length ? "[aria-selected=true]" : ".current")], "beat");
  return isAll ? { ...choice, but: toggled } : { ids: toggled.length ? toggled : [currentId()] };
}

function thumbnail(timeS, k) {
  const [{ id, label, rr_s: rrS }, index] = [page.beats, firstOfPage() + k];
  const onclick = () => run(() => {
    choose(index);
    tick(id[k]);
  });
  const interval = rrS[k] ? ` ${Math.round(1000 * rrS[k])} ms` : "";
  const caption = element("p", { className: "aside" }, element("span", {}, element("b"), labelText(label[k]), interval), formatTime(timeS));
  return element("div", { role: "option", onclick }, caption, element("canvas"));
}

async function draw() {
  const { choice, title, index, isAll, toggled } = place.members;
  page = await view("members", { beats: choice, first: firstOfPage() });
  if (index >= page.count && index) {
    place.members.index = Math.max(page.count - 1, 0);
    return draw();
  }
  fill($("thumbnails"), [firstOfPage(), page.beats], () => page.beats.time_s.map(thumbnail));
  [...$("thumbnails").children].forEach((node, k) => {
    const isSelected = isAll !== toggled.includes(page.beats.id[k]);
    node.ariaSelected = isSelected;
    node.querySelector("b").textContent = isSelected ? "☑ " : "☐ ";
    const { pen, width, height } = blank(node.querySelector("canvas"));
    box(pen, FOCUS, 0.44 * width, 0, 0.12 * width, height, 0.12);
    drawWaves(pen, [page.waves[k]], 0, { top: 0, width, height }, INK);
  });
  highlight($("thumbnails"), index % PAGE);
  const labels = Object.entries(page.labels).map(([name, count]) => `${count.toLocaleString("en")} ${name}`).join(", ");
  const some = toggled.length > 0 && countOf(toggled.length, "beat");
  const selected = isAll ? `all${some ? ` but ${some}` : ""}` : some || "this beat";
  const where = `page ${Math.floor(index / PAGE) + 1} of ${Math.ceil(page.count / PAGE)}`;
  $("members-title").textContent = page.count ? `${title}: ${labels} · ${where} · an edit changes ${selected}` : `${title} has no beats.`;
  return page.count > 0 && [page.beats.time_s[index % PAGE]];
}

export function membersScreen() {
  const step = (places) => choose(place.members.index + places);
  const moveOut = () => edit("regroup", { beats: selection() }).then(() => selectAll(false));
  const commands = [
    command("Escape", "Back to the groups or the plots", () => Object.assign(place, { screen: place.tab, part: "list" }), "Back"),
    command("PageUp", "A page back", () => step(-PAGE), "◀"),
    command("PageDown", "A page on", () => step(PAGE), "▶"),
    command("Space", "Select the beat, or click", () => page.count && tick(currentId())),
    command("A", "Select all, on every page", () => selectAll(!place.members.isAll || place.members.toggled.length > 0), "Select all"),
    ...labelCommands(selection, () => selectAll(false)),
    command("O", "Move the beats out, into a group of their own", moveOut, "Move out"),
    ...arrowCommands($("thumbnails"), "beat", step),
  ];
  $("member-tools").append(...buttons(commands));
  return { id: "members", title: "An open set of beats", focus: $("thumbnails"), draw, commands };
}
