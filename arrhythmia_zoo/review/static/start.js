// The place to drop a recording, and the questions that it may raise.

import { button } from "./controls.js";
import { $, element } from "./dom.js";
import { ask, run, say, send } from "./server.js";

const POLL_MS = 200;
let answers = {};

function showWork(text, share) {
  $("working").hidden = !text;
  $("working").firstChild.textContent = text;
  if (share) $("working").lastChild.value = share;
  else $("working").lastChild.removeAttribute("value");
}

/** What was dropped. A folder stands for the files in it. */
async function filesOf(entry, file) {
  if (!entry?.isDirectory) return [file];
  const [reader, found] = [entry.createReader(), []];
  const more = () => new Promise((resolve, reject) => reader.readEntries(resolve, reject));
  for (let some = await more(); some.length; some = await more()) found.push(...some);
  const files = found.filter(({ isFile, name }) => isFile && !name.startsWith("."));
  if (!files.length) throw new Error(`The folder ${entry.name} has no file of its own. Open it, and drop a recording.`);
  return Promise.all(files.map((each) => new Promise((resolve, reject) => each.file(resolve, reject))));
}

async function upload(files) {
  [answers, $("question").hidden] = [{}, true];
  say("");
  try {
    await ask("begin", { names: files.map(({ name }) => name) });
    for (const [k, file] of files.entries()) {
      showWork(`Taking ${file.name}`, k / files.length);
      await send(`api/upload?name=${encodeURIComponent(file.name)}`, { method: "PUT", body: file });
    }
  } finally {
    showWork("");
  }
  await open(answers);
}

async function open(given) {
  $("question").hidden = true;
  await ask("open", given);
  await follow();
}

/** Show the progress, until the review is open or there is a question. */
async function follow() {
  let status = await ask("status");
  while (typeof status.progress === "number") {
    showWork(status.progress ? "Labelling the beats" : "Reading the recording", status.progress);
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    status = await ask("status");
  }
  if ("revision" in status) return location.reload();
  showWork("");
  $("earlier").hidden = !status.earlier.length;
  $("earlier").lastChild.replaceChildren(...status.earlier.map(({ name, folder }) => button(name, () => open({ folder }))));
  return status.problem && askAbout(status.problem);
}

function askAbout({ message, name, choices }) {
  const [form, rate, choice] = [$("question"), $("ask-rate").querySelector("input"), $("ask-choice")];
  form.hidden = false;
  form.querySelector("p").textContent = message;
  form.querySelector("button").hidden = !name;
  rate.required = name === "fs";
  $("ask-rate").hidden = !rate.required;
  choice.hidden = !choices;
  choice.replaceChildren(...(choices ?? []).map((text, value) => element("option", { value }, text || `Channel ${value}`)));
  (choices ? choice : rate).focus();
  form.onsubmit = (event) => {
    event.preventDefault();
    answers[name] = Number((choices ? choice : rate).value);
    run(() => open(answers));
  };
}

export function showStart() {
  $("start").hidden = false;
  $("files").onchange = ({ target }) => {
    const files = [...target.files];
    target.value = "";
    run(() => upload(files));
  };
  document.ondrop = (event) => {
    event.preventDefault();
    const items = [...event.dataTransfer.items].filter(({ kind }) => kind === "file");
    const dropped = items.map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
    run(async () => upload((await Promise.all(dropped.map((each) => filesOf(...each)))).flat()));
  };
  return follow();
}
