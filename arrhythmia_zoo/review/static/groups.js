// A card for each group of beats that look alike. One key relabels a group.

import { arrowCommands, buttons, colourOf, command, labelCommands, labelText } from "./controls.js";
import { $, blank, clamp, countOf, element, highlight } from "./dom.js";
import { openMembers } from "./members.js";
import { drawWaves } from "./paper.js";
import { edit, run, view } from "./server.js";
import { show } from "./signal.js";

const RETRY_MS = 400;
const overlays = new Map(); // by a card's stamp, which says which beats it has
let [cards, index, nodes] = [[], 0, new Map()];

function selection() {
  if (!cards[index]) throw new Error("There is no group to change.");
  return { group: cards[index].group };
}

async function refresh() {
  const { groups } = await view("groups");
  if (!groups) {
    $("groups-checked").textContent = "Sorting the beats into groups…";
    setTimeout(() => $("groups").hidden || run(refresh), RETRY_MS);
    return;
  }
  const stillThere = groups.findIndex(({ stamp }) => stamp === cards[index]?.stamp);
  [cards, index] = [groups, stillThere < 0 ? clamp(index, 0, groups.length - 1) : stillThere];
  const checked = cards.filter((card) => card.checked).length;
  $("groups-checked").textContent = cards.length ? `${checked} of ${countOf(cards.length, "group")} checked. The doubtful ones come first.` : "There are no beats.";
  const keys = cards.map((card) => JSON.stringify(card) + innerWidth);
  nodes = new Map(keys.map((key, k) => [key, nodes.get(key) ?? cardNode(cards[k])]));
  $("cards").replaceChildren(...nodes.values());
  highlight($("cards"), index);
}

function overlayOf({ stamp, group }) {
  if (!overlays.has(stamp)) {
    const forget = (error) => {
      overlays.delete(stamp);
      throw error;
    };
    overlays.set(stamp, view("overlay", { group }).catch(forget));
  }
  return overlays.get(stamp);
}

// Only the cards in view ask for their beats.
const watcher = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    watcher.unobserve(target);
    overlayOf(target.card).then(({ leads }) => {
      const { pen, width, height } = blank(target);
      const room = height / leads.length;
      leads.forEach((waves, k) => drawWaves(pen, waves, k, { top: k * room, width, height: room }, colourOf(target.card.label)));
    }, () => nodes.clear());
  }
}, { root: $("cards"), rootMargin: "200px" });

function cardNode(card) {
  const percent = Math.round(100 * (card.timing - 1));
  const timing = card.timing === null ? "no interval" : Math.abs(percent) < 5 ? "on time" : `${Math.abs(percent)}% ${percent < 0 ? "early" : "late"}`;
  const canvas = element("canvas", { card });
  watcher.observe(canvas);
  const select = () => choose(cards.findIndex(({ group }) => group === card.group));
  return element(
    "div",
    { role: "option", onclick: () => run(select), ondblclick: () => run(open) },
    element("p", {}, element("span", {}, labelText(card.label), ` ${countOf(card.count, "beat")}`), card.checked && "✓ checked"),
    canvas,
    element("p", { className: "aside" }, element("span", {}, timing), `doubt ${Math.round(100 * card.doubt)}%`),
  );
}

async function choose(newIndex) {
  index = clamp(newIndex, 0, cards.length - 1);
  highlight($("cards"), index);
  if (cards[index]) await show((await overlayOf(cards[index])).time_s);
}

const open = () => openMembers(selection(), "This group");

/** After a decision, the next group is in view. */
const thenNext = (act) => async () => {
  await act();
  await choose(index + 1);
};

export function groupsScreen() {
  const labelling = labelCommands(selection);
  const confirm = () => edit("relabel", { beats: selection(), label: cards[index].label });
  const commands = [
    command("Y", "The group's label is right", thenNext(confirm), "Confirm"),
    ...labelling.map((each) => (each === labelling.at(-1) ? each : { ...each, act: thenNext(each.act) })),
    command("Enter", "Open the group, or double-click", open, "Open"),
    command("T", "Split the group in two", () => edit("split", { beats: selection() }), "Split"),
    ...arrowCommands($("cards"), "group", (places) => choose(index + places)),
  ];
  $("group-tools").append(...buttons(commands));
  return { id: "groups", title: "Groups", focus: $("cards"), refresh, commands, enter: () => choose(index) };
}
