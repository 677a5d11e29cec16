// The screens, the keyboard, and the watch on the server.

import { button, buttons, command, keyName, openDialog } from "./controls.js";
import { $, element } from "./dom.js";
import { finishScreen, saveTexts } from "./finish.js";
import { groupsScreen } from "./groups.js";
import { intervalsScreen } from "./intervals.js";
import { membersScreen } from "./members.js";
import { overviewScreen } from "./overview.js";
import { place, restorePlace } from "./place.js";
import { ask, catchUp, edit, freshView, isAllSaved, isBusy, review, run, say } from "./server.js";
import { signalScreen } from "./signal.js";
import { showStart } from "./start.js";
import { centreOn } from "./strip.js";

const WATCH_MS = 1500;
const CONTROL_KEYS = ["Up", "Down", "Left", "Right", "Home", "End", "PageUp", "PageDown", "Space", "Alt+Down"];
let [screens, general, watcher, isByMouse] = [{}, [], null, false];

/** The screen and the strip under it. The one that the keys act on comes first. */
function parts() {
  const both = [...new Set([screens[place.screen], screens.signal])];
  return place.part === "list" ? both : both.reverse();
}

/** Each part's `draw` reads `place`. A list's gives the stretch of its current item, and the strip then shows that. */
async function draw() {
  if (place.screen === "signal") place.part = "strip";
  for (const { id } of Object.values(screens)) $(id).hidden = id !== place.screen && id !== "signal";
  $("signal").classList.toggle("docked", place.screen !== "signal");
  document.body.dataset.part = place.part;
  for (const each of $("tabs").children) each.ariaPressed = each.textContent === screens[place.tab].title;
  for (const name of ["undo", "redo"]) {
    Object.assign($(name), { disabled: !review.state[name], title: review.state[name] ?? "" });
  }
  const focused = document.activeElement;
  if (!$("dialog").open && !(focused.matches("input, textarea, select, button, a") && focused.checkVisibility())) {
    parts()[0].focus.focus({ preventScroll: true });
  }
  for (const part of parts()) {
    const item = await part.draw();
    if (item && place.part === "list") centreOn(...item);
  }
}

function listKeys() {
  const rows = ({ keys, words }) => element("p", {}, element("span", {}, element("kbd", {}, keys[0])), words);
  const part = (title, commands) => element("div", {}, element("h2", {}, title), ...commands.map(rows));
  const isLabelling = ({ words }) => words.startsWith("Label as") || words === "Delete the beats";
  const others = Object.values(screens).map(({ title, commands }) => part(title, commands.filter((each) => !isLabelling(each))));
  const labelling = part("Beats and groups", screens.signal.commands.filter(isLabelling));
  openDialog("Keys", element("div", { className: "keys" }, part("Everywhere", general), labelling, ...others));
}

function listOtherReviews() {
  const resume = (other) => async () => {
    $("dialog").close();
    await saveTexts();
    await ask("resume", { opened: review.opened, other });
    reload();
  };
  const rows = review.recording.others.map(({ words, folder }, k) =>
    element("p", { className: "bar" }, element("span", {}, words, element("small", { className: "aside" }, folder)), button("Resume", resume(k))));
  const own = `This one began with the beats of ${review.recording.model}. It is kept if you resume another.`;
  openDialog("Other reviews of this signal", ...rows, element("p", { className: "aside" }, own));
}

function onKey(event) {
  const [name, { target }] = [keyName(event), event];
  isByMouse = false;
  if ($("dialog").open) return;
  if (target.matches("input, textarea, select")) {
    const takesText = !target.matches("select, [type=range]");
    if (name === "Escape" || (name === "Enter" && !takesText)) {
      event.preventDefault();
      parts()[0].focus.focus();
    }
    if (takesText || event.defaultPrevented || CONTROL_KEYS.includes(name)) return;
  }
  if (target.matches("button, a") && ["Enter", "Space"].includes(name)) return;
  const find = () => [...parts().flatMap(({ commands }) => commands), ...general].find(({ keys }) => keys.includes(name));
  if (!find() && name.length > 1) return;
  event.preventDefault();
  if (target.matches("select, input")) target.blur();
  // While a task runs, the screen may still change, so the key is looked up when its turn comes.
  const act = () => (find() ? find().act() : say(`${name} does nothing here. ? lists the keys.`, true));
  if (!(event.repeat && isBusy())) run(() => $("dialog").open || act());
}

function listenToKeys() {
  document.onkeydown = onKey;
  document.onkeyup = ({ key, target }) => {
    const part = key === "Tab" && parts().find(({ focus }) => focus === target);
    if (part) run(() => (place.part = part === screens.signal ? "strip" : "list"));
  };
  // A list or a slider that was used with the mouse gives the arrow keys back.
  document.onpointerdown = () => (isByMouse = true);
  document.querySelector("main").onchange = ({ target }) => {
    if (isByMouse && target.matches("select, [type=range]")) target.blur();
  };
}

/** The second click of a double-click is no command of its own, also if it lands on what the first one brought up. */
function takeDoubleClicksAsOne() {
  let first = null;
  const swallow = (event) => {
    event.preventDefault();
    event.stopPropagation();
  };
  document.addEventListener("click", (event) => (event.detail > 1 ? swallow(event) : (first = event.target)), true);
  document.addEventListener("dblclick", (event) => event.target !== first && swallow(event), true);
}

async function watch() {
  const status = await ask("status").catch(() => null);
  if (!status || isBusy()) return;
  if ("revision" in status !== Boolean(review.state) || (review.state && status.opened !== review.opened)) reload();
  else if (review.state && status.revision > review.state.revision) run(catchUp);
}

function stopDrawing() {
  clearInterval(watcher);
  review.draw = async () => {};
  document.onkeydown = document.onkeyup = null;
}

function reload() {
  stopDrawing();
  location.reload();
}

async function leave() {
  await saveTexts();
  await ask("leave");
  reload();
}

async function quit() {
  await saveTexts();
  await ask("quit");
  stopDrawing();
  review.hasUnsavedText = () => false;
  $("general").hidden = $("tabs").hidden = true;
  document.querySelector("main").replaceChildren(element("h2", {}, "The review is closed, and every edit is saved. You can close this tab."));
}

async function openReview() {
  [review.recording, review.state] = await Promise.all([freshView("recording"), freshView("state")]);
  const { name, folder, others } = review.recording;
  const wasHere = restorePlace(review.recording.review);
  document.title = `Review: ${name}`;
  $("name").textContent = name;
  const tabs = [overviewScreen(), signalScreen(), groupsScreen(), intervalsScreen(), finishScreen()];
  screens = Object.fromEntries([...tabs, membersScreen()].map((each) => [each.id, each]));
  const goTo = (id) => () => {
    document.activeElement.blur();
    Object.assign(place, { screen: id, tab: id, part: "list" });
  };
  const switching = tabs.map(({ id, title }, k) => command(String(k + 1), title, goTo(id), title));
  const editing = [
    command("Ctrl+Z", "Undo", () => edit("undo"), "Undo"),
    command("Ctrl+Y Ctrl+Shift+Z", "Redo", () => edit("redo"), "Redo"),
    command("?", "List the keys", listKeys, "Keys"),
    command("Z", "To the strip below and back", () => (place.part = place.part === "list" ? "strip" : "list")),
  ];
  general = [...switching, ...editing, ...tabs.flatMap(({ anywhere }) => anywhere ?? [])];
  $("tabs").append(...buttons(switching));
  $("general").prepend(...buttons(editing).map((each) => Object.assign(each, { id: each.textContent.toLowerCase() })));
  $("leaving").append(button("Review another recording", leave));
  if (others.length) $("general").prepend(button(`Other reviews (${others.length})`, listOtherReviews, { id: "others" }));
  if (!wasHere && !review.state.revision && others.some(({ edits }) => edits)) listOtherReviews();
  listenToKeys();
  window.onresize = () => isBusy() || run();
  window.onbeforeunload = (event) => {
    if (!isAllSaved()) event.preventDefault();
  };
  say(`Every edit is saved in ${folder}`);
  review.draw = draw;
}

// A file that is dropped by mistake must not take the page's place.
document.ondragover = document.ondrop = (event) => event.preventDefault();
takeDoubleClicksAsOne();
$("general").append(button("Close", quit, { title: "Stop the server" }));
run(async () => {
  const status = await ask("status");
  review.opened = status.opened;
  watcher = setInterval(watch, WATCH_MS);
  await ("revision" in status ? openReview() : showStart());
});
