// Commands, which are keys and buttons at once, and the dialogs in which they ask for more.

import { $, element, isSeen } from "./dom.js";
import { place } from "./place.js";
import { edit, review, run, showSaved } from "./server.js";

/** `keys` are as `keyName` gives them. A command with a `title` can be a button. */
export const command = (keys, words, act, title = null) => ({ keys: keys.split(" "), words, act, title });

export function keyName(event) {
  const key = event.key === " " ? "Space" : event.key.replace("Arrow", "");
  const isShifted = event.shiftKey && (key.length > 1 || event.ctrlKey || event.metaKey);
  const prefix = (event.ctrlKey || event.metaKey ? "Ctrl+" : "") + (isShifted ? "Shift+" : "");
  // With AltGr, which reports Ctrl and Alt, a keyboard types brackets.
  return event.altKey && key.length === 1 && !/[a-z\d]/i.test(key) ? key : (event.altKey ? "Alt+" : "") + prefix + (key.length > 1 ? key : key.toUpperCase());
}

export function button(title, act, properties = {}) {
  // A click leaves the keyboard where it was.
  const events = { onclick: () => run(act), onmousedown: (event) => event.preventDefault() };
  return element("button", { type: "button", ...events, ...properties }, title);
}

export const buttons = (commands, properties) =>
  commands
    .filter(({ title }) => title)
    .map(({ keys, words, act, title }) => button(title, act, { title: `${words} (${keys[0]})`, ...properties }));

export const colourOf = (name) => review.recording.labels.find((label) => label.name === name).colour;
export const labelText = (name, text = name) => element("span", { className: "label", "--colour": colourOf(name) }, text);

/** What a list's command checks before it edits. `options` are those that it would change. */
export function requireSeen(options, noun) {
  if (place.part !== "list") throw new Error(`The keys are on the strip, so nothing was changed. Press Z, or click on a ${noun}.`);
  if (!options.length) throw new Error(`No ${noun} on this page is selected, so nothing was changed.`);
  if (!options.some(isSeen)) throw new Error(`The selected ${noun} was out of view, so nothing was changed.`);
}

/** One for each label, and one that deletes. The key is the label's AAMI class; further labels of it have buttons. */
export function labelCommands(selection, then) {
  const { labels } = review.recording;
  const act = (action, label) => async () => {
    await edit(action, { beats: selection(), label });
    await then(label);
  };
  const relabelling = labels.map(({ name, aami, words }) => ({
    ...command(aami, `Label as ${name}: ${words}`, act("relabel", name), name),
    ...(labels.find((label) => label.aami === aami).name === name ? {} : { keys: ["no key"] }),
  }));
  return [...relabelling, command("Delete Backspace", "Delete the beats", act("delete"), "Delete")];
}

/** The arrow keys in a grid. `step` gets the number of places to go on, or back. */
export function arrowCommands(grid, noun, step) {
  const columns = () => getComputedStyle(grid).gridTemplateColumns.split(" ").length;
  return [
    command("Left", `Previous ${noun}`, () => step(-1)),
    command("Right", `Next ${noun}`, () => step(1)),
    command("Up", "A row up", () => step(-columns())),
    command("Down", "A row down", () => step(columns())),
  ];
}

export function openDialog(title, ...children) {
  const close = element("button", { type: "button", onclick: () => $("dialog").close() }, "Close");
  const form = element("form", {}, element("div", { className: "bar" }, element("h2", {}, title), close), ...children);
  $("dialog").replaceChildren(form);
  $("dialog").ariaLabel = title;
  $("dialog").onclose = showSaved;
  $("dialog").showModal();
  return form;
}

/** `fields` are inputs by their words, and `actions` are functions by theirs. A dialog stays open if one fails. */
export function askFor(title, fields, actions) {
  const problem = element("p", { role: "alert" });
  const labels = Object.entries(fields).map(([words, input]) => element("label", {}, words, input));
  const submits = Object.keys(actions).map((name) => element("button", { value: name }, name));
  const form = openDialog(title, ...labels, problem, element("div", { className: "links" }, ...submits));
  form.oninput = () => {
    form.classList.add("typed");
    showSaved();
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    run(async () => {
      if (!form.checkVisibility()) return; // Enter was pressed twice
      try {
        await actions[event.submitter.value]();
        $("dialog").close();
      } catch (error) {
        problem.textContent = error.message;
      }
    });
  };
  const [first] = Object.values(fields);
  first.focus();
  first.select?.();
}
