// The screens, the keyboard, and the watch on the server.

import { button, buttons, command, keyName, openDialog } from "./controls.js";
import { $, element } from "./dom.js";
import { finishScreen, hasUnsavedText, saveTexts } from "./finish.js";
import { groupsScreen } from "./groups.js";
import { intervalsScreen } from "./intervals.js";
import { membersScreen } from "./members.js";
import { overviewScreen } from "./overview.js";
import { ask, catchUp, edit, isBusy, review, run, say, view } from "./server.js";
import { signalScreen } from "./signal.js";
import { showStart } from "./start.js";

const WATCH_MS = 1500;
let [screens, general, tab, screen, watcher] = [{}, [], null, null, null];

/** Null goes back from an open set of beats to the screen that it came from. */
async function goTo(id) {
  screen = screens[id] ?? tab;
  tab = screen === screens.members ? tab : screen;
  for (const each of Object.values(screens)) $(each.id).hidden = each !== screen && each !== screens.signal;
  $("signal").classList.toggle("docked", screen !== screens.signal);
  for (const each of $("tabs").children) each.ariaPressed = each.textContent === tab.title;
  screen.focus.focus();
  await redraw();
  await screen.enter?.();
}

async function redraw() {
  for (const name of ["undo", "redo"]) {
    Object.assign($(name), { disabled: !review.state[name], title: review.state[name] ?? "" });
  }
  await Promise.all([...new Set([screen, screens.signal])].map((each) => each.refresh()));
}

function listKeys() {
  const rows = ({ keys, words }) => element("p", {}, element("span", {}, element("kbd", {}, keys[0])), words);
  const part = (title, commands) => element("div", {}, element("h2", {}, title), ...commands.map(rows));
  const isLabelling = ({ words }) => words.startsWith("Label as") || words === "Delete the beats";
  const parts = Object.values(screens).map(({ title, commands }) => part(title, commands.filter((each) => !isLabelling(each))));
  const labelling = part("Beats and groups", screens.signal.commands.filter(isLabelling));
  openDialog("Keys", element("div", { className: "keys" }, part("Everywhere", general), labelling, ...parts));
}

function onKey(event) {
  const [name, { target }] = [keyName(event), event];
  if ($("dialog").open) return;
  if (target.matches("input, textarea, select")) {
    if (name === "Escape" || (name === "Enter" && target.matches("select"))) screen.focus.focus();
    // A list or the slider keeps its own keys, and lets the others through.
    if (!target.matches("select, [type=range]") || !/^[[\]\d?]$|^Ctrl/.test(name)) return;
  }
  if (target.matches("button, a") && ["Enter", "Space"].includes(name)) return;
  const owner = () => (document.activeElement === $("strip") ? screens.signal : screen);
  const find = () => [...owner().commands, ...general].find(({ keys }) => keys.includes(name));
  // While a task runs, the screen may still change, so the key is looked up when its turn comes.
  if (!find() && !(isBusy() && name.length === 1)) return;
  event.preventDefault();
  if (!(event.repeat && isBusy())) run(() => find()?.act());
}

async function watch() {
  const status = await ask("status").catch(() => null);
  if (!status || isBusy()) return;
  if ("revision" in status !== Boolean(review.state) || (review.state && status.opened !== review.opened)) location.reload();
  else if (review.state && status.revision > review.state.revision) run(catchUp);
}

async function quit() {
  await saveTexts();
  await ask("quit");
  clearInterval(watcher);
  document.onkeydown = null;
  window.onresize = null;
  $("general").hidden = $("tabs").hidden = true;
  document.querySelector("main").replaceChildren(element("h2", {}, "The review is closed, and every edit is saved. You can close this tab."));
}

async function openReview() {
  [review.recording, review.state] = await Promise.all([view("recording"), view("state")]);
  Object.assign(review, { redraw, goTo });
  document.title = `Review: ${review.recording.name}`;
  $("name").textContent = review.recording.name;
  const tabs = [overviewScreen(), signalScreen(), groupsScreen(), intervalsScreen(), finishScreen()];
  screens = Object.fromEntries([...tabs, membersScreen()].map((each) => [each.id, each]));
  const switching = tabs.map(({ id, title }, k) => command(String(k + 1), title, () => goTo(id), title));
  const editing = [
    command("Ctrl+Z", "Undo", () => edit("undo"), "Undo"),
    command("Ctrl+Y Ctrl+Shift+Z", "Redo", () => edit("redo"), "Redo"),
    command("?", "List the keys", listKeys, "Keys"),
    command("Z", "To the strip below and back", () => (document.activeElement === $("strip") ? screen.focus : $("strip")).focus()),
  ];
  general = [...switching, ...editing, ...tabs.flatMap(({ anywhere }) => anywhere ?? [])];
  $("tabs").append(...buttons(switching));
  $("general").prepend(...buttons(editing).map((each) => Object.assign(each, { id: each.textContent.toLowerCase() })));
  document.onkeydown = onKey;
  window.onresize = () => isBusy() || run(redraw);
  window.onbeforeunload = (event) => {
    if (hasUnsavedText() || $("saved").textContent === "Saving…") event.preventDefault();
  };
  say(`Every edit is saved in ${review.recording.folder}`);
  await goTo("overview");
}

// A file that is dropped by mistake must not take the page's place.
document.ondragover = document.ondrop = (event) => event.preventDefault();
$("general").append(button("Close", quit, { title: "Stop the server" }));
run(async () => {
  const status = await ask("status");
  review.opened = status.opened;
  watcher = setInterval(watch, WATCH_MS);
  await ("revision" in status ? openReview() : showStart());
});
