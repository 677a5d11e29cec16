// The way to the server. Tasks run one after another, and the page is drawn after each, so each sees what is shown.

import { $, countOf } from "./dom.js";
import { keepPlace, noteEdit, returnToEdit } from "./place.js";

const KEPT_VIEWS = 40;

/** What the server last said: `recording` never changes, and `state` does with each edit. */
export const review = { opened: 0, recording: null, state: null, draw: async () => {}, hasUnsavedText: () => false };

const views = new Map();
let [queue, waiting, isSaving, hasFailed] = [Promise.resolve(), 0, false, false];

export const isBusy = () => waiting > 0;
export const isAllSaved = () => !isSaving && !review.hasUnsavedText();

export function say(text, isProblem = false) {
  Object.assign($("message"), { textContent: text, title: text, className: isProblem ? "problem" : "" });
}

export function showSaved() {
  const words = hasFailed ? "Not saved" : isAllSaved() ? "✓ Saved" : "Not saved yet";
  $("saved").textContent = !review.state ? "" : isSaving ? "Saving…" : words;
}

export function run(task = () => {}) {
  const complain = (error) => say(error.message, true);
  waiting += 1;
  document.body.ariaBusy = "true";
  queue = queue
    .then(() => {
      hasFailed &&= !isAllSaved();
      if (!hasFailed && $("message").className) say("");
      return task();
    })
    .catch(complain)
    .then(() => review.draw())
    .then(keepPlace)
    .catch(complain)
    .finally(() => {
      waiting -= 1;
      showSaved();
      document.body.ariaBusy = String(isBusy());
    });
  return queue;
}

const post = (data) => ({ method: "POST", body: JSON.stringify(data) });

export async function send(path, options) {
  const response = await fetch(path, options).catch(() => null);
  // A request also fails if the browser cannot read the file that it sends.
  const sign = response ?? (await fetch("api/status", post({})).catch(() => null));
  $("lost").hidden = Boolean(sign) && sign.status !== 403;
  if (!$("lost").hidden) throw new Error("The server does not answer.");
  if (!response) throw new Error("The browser could not send that. Check that a file can be read, and try again.");
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: "The server failed. Its terminal says why." }));
  throw Object.assign(new Error(error), { isStale: response.status === 409 });
}

export const ask = async (path, data = {}) => (await send(`api/${path}`, post(data))).json();
export const freshView = (name, data) => ask(`view/${name}`, { opened: review.opened, ...data });

/** The same answer again, for as long as nothing is edited. */
export async function view(name, data) {
  const key = JSON.stringify([review.state.revision, name, data]);
  const answer = views.get(key) ?? (await freshView(name, data));
  views.set(key, answer);
  if (views.size > KEPT_VIEWS) views.delete(views.keys().next().value);
  return answer;
}

export async function catchUp() {
  review.state = await freshView("state");
}

/** The server answers only once the edit is on its disk. Gives where the edit came to lie, if the server chose that. */
export async function edit(name, data = {}) {
  const before = review.state;
  isSaving = true;
  showSaved();
  try {
    review.state = await ask(`edit/${name}`, { opened: review.opened, revision: before.revision, ...data });
    hasFailed = false;
  } catch (error) {
    hasFailed = true;
    if (error.isStale) await catchUp();
    throw error;
  } finally {
    isSaving = false;
  }
  if (name === "undo" || name === "redo") {
    returnToEdit(name === "undo" ? before : review.state);
    say(name === "undo" ? `Undone: ${before.undo}` : review.state.undo);
  } else if (review.state.edits > before.edits) {
    noteEdit(review.state);
    sayDone(before, data.kind ?? data.old?.kind);
  }
  return review.state.span_s;
}

/** An edit of beats can end a finding that was confirmed. That must not pass in silence. */
function sayDone(before, editedKind) {
  const { undo, findings } = review.state;
  const lost = before.findings
    .map(({ kind, confirmed }) => [kind, confirmed - (findings.find((each) => each.kind === kind)?.confirmed ?? 0)])
    .filter(([kind, count]) => count > 0 && kind !== editedKind)
    .map(([kind, count]) => `${countOf(count, "finding")} of ${kind}`);
  say(lost.length ? `${undo}. That changed ${lost.join(" and ")} that you had confirmed. Ctrl+Z takes it back.` : undo, lost.length > 0);
}
