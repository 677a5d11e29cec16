// The way to the server. Tasks run one after another, so each sees what the one before it did.

import { $ } from "./dom.js";

/** What the server last said: `recording` never changes, and `state` does with each edit. */
export const review = { opened: 0, recording: null, state: null, redraw: async () => {} };

let queue = Promise.resolve();
let waiting = 0;

export const isBusy = () => waiting > 0;

export function say(text, isProblem = false) {
  Object.assign($("message"), { textContent: text, title: text, className: isProblem ? "problem" : "" });
}

export function run(task) {
  waiting += 1;
  document.body.ariaBusy = "true";
  queue = queue
    .then(task)
    .catch((error) => say(error.message, true))
    .finally(() => {
      waiting -= 1;
      document.body.ariaBusy = String(isBusy());
    });
  return queue;
}

export async function send(path, options) {
  const response = await fetch(path, options).catch(() => null);
  $("lost").hidden = Boolean(response) && response.status !== 403;
  if (!$("lost").hidden) throw new Error("The server does not answer.");
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: "The server failed. Its terminal says why." }));
  throw Object.assign(new Error(error), { isStale: response.status === 409 });
}

export async function ask(path, data = {}) {
  return (await send(`api/${path}`, { method: "POST", body: JSON.stringify(data) })).json();
}

export const view = (name, data) => ask(`view/${name}`, { opened: review.opened, ...data });

export async function catchUp() {
  review.state = await view("state");
  await review.redraw();
}

/** The server answers only once the edit is on its disk. `next` may move on before the page is drawn again. */
export async function edit(name, data = {}, next = () => {}) {
  const before = review.state;
  $("saved").textContent = "Saving…";
  try {
    review.state = await ask(`edit/${name}`, { opened: review.opened, revision: before.revision, ...data });
  } catch (error) {
    $("saved").textContent = "Not saved";
    if (error.isStale) await catchUp();
    throw error;
  }
  $("saved").textContent = "✓ Saved";
  say(name === "undo" ? `Undone: ${before.undo}` : review.state.undo);
  next();
  await review.redraw();
}
