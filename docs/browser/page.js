// The page: a file in, and its beats and rhythms shown.

import { classify, openNetwork } from "./network.js";
import { clock, colourOf, drawOverview, drawPaper, PAGE_S } from "./paper.js";
import { readTable } from "./table.js";

const [RATES_HZ, SHORTEST_S] = [[100, 2000], 5];
const element = (id) => document.getElementById(id);
const [answer, rate, lead, position] = ["answer", "rate", "lead", "position"].map(element);
const network = openNetwork("holternet");
let [table, name, typedRate, work] = [null, "", "", new AbortController()];

/** Stops the step before it, and shows what goes wrong in place of any earlier result. */
async function attempt(step) {
  work.abort();
  const { signal } = (work = new AbortController());
  element("result").hidden = true;
  try {
    await step(signal);
  } catch (error) {
    if (!signal.aborted) answer.textContent = `${name}: ${error.message}`;
  }
}

function open(file) {
  if (!file) return;
  attempt(async (stop) => {
    [table, name] = [null, file.name];
    lead.replaceChildren();
    answer.textContent = `Reading ${name}…`;
    const read = await readTable(file);
    stop.throwIfAborted();
    table = read;
    lead.replaceChildren(...table.leads.map((each) => new Option(each.name)));
    rate.value = table.rateHz ?? typedRate;
    await analyse(stop);
  });
}

async function analyse(stop) {
  const [{ samples }, rateHz] = [table.leads[lead.selectedIndex], rate.valueAsNumber];
  if (Number.isNaN(rateHz)) throw new Error("The file does not state its sampling rate. Enter it above.");
  if (rateHz < 0.99 * RATES_HZ[0] || rateHz > 1.05 * RATES_HZ[1]) {
    throw new Error(`The sampling rate must be from ${RATES_HZ.join(" to ")} Hz, not ${rateHz}. Correct it above.`);
  }
  if (samples.length < SHORTEST_S * rateHz) throw new Error(`That is under ${SHORTEST_S} s at ${rateHz} Hz. Check the rate.`);
  const found = await classify(await network, samples, rateHz, (share) => {
    stop.throwIfAborted();
    answer.textContent = `Reading ${name}… ${Math.round(100 * share)}%`;
  });
  show({ ...found, samples, rateHz, durationS: samples.length / rateHz });
}

function show(ecg) {
  const counts = Object.entries(Object.groupBy(ecg.beats, (beat) => beat.label)).sort().map(([label, beats]) => `${beats.length} ${label}`);
  const listed = counts.length ? ` (${counts.join(", ")})` : "";
  answer.textContent = `${name}: ${ecg.beats.length} beats${listed} in ${clock(ecg.durationS)}, at ${ecg.rateHz} Hz.`;

  const goTo = (timeS) => {
    position.value = timeS;
    drawOverview(element("overview"), ecg, position.valueAsNumber);
    drawPaper(element("paper"), ecg, position.valueAsNumber);
  };
  position.max = Math.max(Math.ceil(ecg.durationS - PAGE_S), 0);
  position.oninput = () => goTo(position.valueAsNumber);
  element("overview").onclick = (event) => goTo((event.offsetX / event.target.clientWidth) * ecg.durationS - PAGE_S / 2);
  const kinds = Object.entries(Object.groupBy(ecg.rhythms, (rhythm) => rhythm.kind));
  element("rhythms").replaceChildren(...kinds.map(([kind, spans]) => rhythmButton(kind, spans, goTo)));

  const [save, rows] = [element("save"), ecg.beats.map((beat) => `${beat.timeS.toFixed(3)},${beat.label}\n`)];
  URL.revokeObjectURL(save.href);
  save.href = URL.createObjectURL(new Blob(["time_s,label\n", ...rows], { type: "text/csv" }));
  save.download = `${name.replace(/\.\w+$/, "")}.beats.csv`;
  element("result").hidden = false;
  goTo(0);
}

/** Each click goes to the next stretch of that rhythm. */
function rhythmButton(kind, spans, goTo) {
  const button = document.createElement("button");
  let next = 0;
  button.textContent = `${kind} ${clock(spans.reduce((sum, span) => sum + span.endS - span.startS, 0))}`;
  button.style.borderLeftColor = colourOf(kind);
  button.onclick = () => goTo(spans[next++ % spans.length].startS - 2);
  return button;
}

element("file").onchange = (event) => open(event.target.files[0]);
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  element("file").files = event.dataTransfer.files;
  open(event.dataTransfer.files[0]);
};
lead.onchange = () => attempt(analyse);
rate.onchange = () => {
  if (!table?.rateHz) typedRate = rate.value;
  if (table) attempt(analyse);
};
network.then(
  () => name || (answer.textContent = "Ready for a file."),
  (error) => (answer.textContent = error.message),
);
