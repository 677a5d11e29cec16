// A card for each group of beats that look alike. One key relabels a group.

import { arrowCommands, buttons, colourOf, command, labelCommands, labelText, requireSeen } from "./controls.js";
import { $, blank, clamp, countOf, element, fill, highlight } from "./dom.js";
import { openMembers } from "./members.js";
import { drawWaves } from "./paper.js";
import { place } from "./place.js";
import { edit, freshView, review, run } from "./server.js";

const RETRY_MS = 400;
const overlays = new Map(); // by a card's stamp, which says which beats it has
let [cards, cardsOf, nodes, retry] = [null, null, new Map(), null];

function selection() {
  requireSeen([...$("cards").querySelectorAll(".current")], "group");
  return { group: cards[place.group].group };
}

/** The current group stays the current one, wherever its card has gone. */
async function load() {
  if (!cards || cardsOf !== review.state.beats_revision) {
    ({ groups: cards } = await freshView("groups"));
    cardsOf = review.state.beats_revision;
  }
  if (!cards) return;
  const stillThere = cards.findIndex(({ stamp }) => stamp === place.stamp);
  place.group = stillThere < 0 ? clamp(place.group, 0, cards.length - 1) : stillThere;
  place.stamp = cards[place.group]?.stamp;
}

async function draw() {
  await load();
  if (!cards) {
    $("groups-checked").textContent = "Sorting the beats into groups…";
    clearTimeout(retry);
    retry = setTimeout(() => place.screen === "groups" && run(), RETRY_MS);
    return null;
  }
  const checked = cards.filter((card) => card.checked).length;
  $("groups-checked").textContent = cards.length ? `${checked} of ${countOf(cards.length, "group")} checked. The doubtful ones come first.` : "There are no beats.";
  const keys = cards.map((card) => JSON.stringify(card) + innerWidth);
  fill($("cards"), keys, () => {
    nodes = new Map(keys.map((key, k) => [key, nodes.get(key) ?? cardNode(cards[k])]));
    return nodes.values();
  });
  highlight($("cards"), place.group);
  return cards.length > 0 && [(await overlayOf(cards[place.group])).time_s];
}

function overlayOf({ stamp, group }) {
  if (!overlays.has(stamp)) {
    const forget = (error) => {
      overlays.delete(stamp);
      throw error;
    };
    overlays.set(stamp, freshView("overlay", { group }).catch(forget));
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
    element("p", {}, element("span", {}, labelText(card.label), ` ${countOf(card.count, "beat")}`), card.checked && element("span", { title: "Checked" }, "✓")),
    canvas,
    element("p", { className: "aside" }, element("span", {}, timing), `doubt ${Math.round(100 * card.doubt)}%`),
  );
}

const choose = (group) => Object.assign(place, { group, stamp: null, part: "list" });
const open = () => openMembers(selection(), "This group");

async function chooseNext() {
  await load();
  choose(place.group + 1);
}

async function confirm() {
  await edit("relabel", { beats: selection(), label: cards[place.group].label });
  await chooseNext();
}

export function groupsScreen() {
  const commands = [
    command("Y", "The group's label is right", confirm, "Confirm"),
    ...labelCommands(selection, (label) => label && chooseNext()),
    command("Enter", "Open the group, or double-click", open, "Open"),
    command("T", "Split the group in two", () => edit("split", { beats: selection() }), "Split"),
    ...arrowCommands($("cards"), "group", (places) => choose(place.group + places)),
  ];
  $("group-tools").append(...buttons(commands));
  return { id: "groups", title: "Groups", focus: $("cards"), draw, commands };
}
