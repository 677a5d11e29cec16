// What the reviewer adds to the report, and the files to take away.

import { formatTime, parseTime } from "./clock.js";
import { askFor, button, buttons, command } from "./controls.js";
import { $, countOf, element, fill } from "./dom.js";
import { edit, review, run, send, showSaved } from "./server.js";
import { momentS, show } from "./strip.js";

const TYPING_MS = 700;
const began = { reviewer: "", conclusion: "" }; // the saved text that each box was last filled with

const unsavedFields = () => Object.keys(began).filter((field) => $(field).value !== began[field]);

export async function saveTexts() {
  for (const field of unsavedFields()) {
    const { value } = $(field);
    await edit("note", { field, value, was: began[field] });
    began[field] = value;
  }
}

function draw() {
  const { notes, findings } = review.state;
  for (const field of Object.keys(began).filter((each) => $(each).value === began[each] && began[each] !== notes[each])) {
    $(field).value = notes[field];
    began[field] = $(field).value;
  }
  for (const field of ["strips", "diary"]) {
    const rows = notes[field].map(({ time_s: timeS, text }, k) => element(
      "p",
      { className: "entry" },
      button(formatTime(timeS), () => show(timeS), { title: "Show its signal" }),
      element("span", {}, text),
      button("Remove", () => edit("note", { field, value: notes[field].toSpliced(k, 1), was: notes[field] })),
    ));
    fill($(field), notes[field], () => (rows.length ? rows : [element("p", { className: "aside" }, "None yet.")]));
  }
  const left = findings.reduce((sum, { unchecked }) => sum + unchecked, 0);
  $("left").textContent = left ? `Still unchecked: ${countOf(left, "finding")}. The report will say so.` : "No finding is unchecked.";
}

function askForEntry(field, title, words) {
  const [text, atS] = [element("input", { maxLength: 500 }), momentS()];
  const time = element("input", { defaultValue: formatTime(atS) });
  const add = () => {
    const entry = { time_s: time.value === time.defaultValue ? atS : parseTime(time.value, atS), text: text.value };
    const was = review.state.notes[field];
    return edit("note", { field, value: [...was, entry], was });
  };
  askFor(title, { [words]: text, Time: time }, { Add: add });
}

/** The last words typed belong in the file, and a refusal belongs on this page. */
async function follow(link) {
  await saveTexts();
  if (link.target) return open(link.href, "_blank", "noopener");
  const response = await send(link.href);
  const [, encoded, plain] = response.headers.get("Content-Disposition").match(/filename\*=utf-8''(.*)|filename="(.*)"/);
  const href = URL.createObjectURL(await response.blob());
  element("a", { href, download: plain ?? decodeURIComponent(encoded) }).click();
  return setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function finishScreen() {
  const anywhere = [
    command("K", "Keep this strip for the report", () => askForEntry("strips", "Keep a strip", "Caption"), "Keep this strip…"),
    command("D", "Add a diary entry", () => askForEntry("diary", "Add a diary entry", "What the patient noted"), "Add an entry…"),
  ];
  const [keeping, adding] = buttons(anywhere);
  $("strip-adder").append(keeping);
  $("diary-adder").append(adding);
  $("signal-tools").append(element("span", {}, ...buttons([{ ...anywhere[0], title: "Keep strip…" }])));
  $("folder").textContent = `Every edit is saved in ${review.recording.folder}`;
  review.hasUnsavedText = () => unsavedFields().length > 0 || Boolean(document.querySelector("dialog[open] .typed"));
  let timer = null;
  for (const field of Object.keys(began)) {
    $(field).value = ""; // Firefox fills in what was typed before a reload
    $(field).oninput = () => {
      showSaved();
      timer ??= setTimeout(() => {
        timer = null;
        run(saveTexts);
      }, TYPING_MS);
    };
    $(field).onchange = () => run(saveTexts);
  }
  for (const link of $("finish").querySelectorAll("a")) {
    link.onclick = (event) => {
      event.preventDefault();
      run(() => follow(link));
    };
  }
  const commands = [command("Enter", "Write the conclusion", () => $("conclusion").focus())];
  return { id: "finish", title: "Finish", focus: Object.assign($("finish"), { tabIndex: -1 }), draw, commands, anywhere };
}
