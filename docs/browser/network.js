// holternet with LiteRT.js, on one lead of any rate and length.

import { loadAndCompile, loadLiteRt, Tensor } from "@litertjs/core";

const [BEFORE, AFTER] = [3 / 8, 1 / 8]; // the shares of a piece that only give its middle a context
const [SAME_BEAT_S, SHORTEST_RHYTHM_S] = [0.1, 3];
const FLAT_S = 0.85; // a signal that stands still for so long is a lead that has come off
const [LOBES, STEPS] = [8, 512];
const SINC = Float32Array.from({ length: LOBES * STEPS + 1 }, (_, k) => {
  const x = (Math.PI * k) / STEPS;
  return k ? (Math.sin(x) / x) * Math.cos(x / LOBES / 2) ** 2 : 1;
});

/** The export in this folder. LiteRT.js takes only fixed shapes. */
export async function openNetwork(folder) {
  try {
    await loadLiteRt("./node_modules/@litertjs/core/wasm/");
    const about = await (await fetch(`${folder}/model.json`)).json();
    if (!about.export.length) throw new Error("it was exported without --seconds");
    return { about, model: await loadAndCompile(`${folder}/model.tflite`, { accelerator: "wasm" }) };
  } catch (cause) {
    const command = `arrhythmia-zoo export holternet --format tflite --seconds 120 --out ${folder}`;
    throw new Error(`The network cannot be loaded (${cause.message}). Beside this page, run: ${command}`, { cause });
  }
}

/** The beats, as { timeS, label }, and the rhythms, as { kind, startS, endS }. It reads overlapping pieces. */
export async function classify({ about, model }, samples, rateHz, onProgress) {
  const { beat_class: { columns: labels }, rhythm: { columns: kinds } } = about.outputs;
  const [durationS, pieceS] = [samples.length / rateHz, Math.floor(about.export.length / about.fs_hz)];
  const [known, beats, seconds] = [withoutFlatLines(samples, rateHz), [], []];
  while (seconds.length < Math.floor(durationS)) {
    const fromS = seconds.length;
    const firstS = Math.max(fromS - Math.round(BEFORE * pieceS), 0);
    const toS = firstS + pieceS >= durationS ? durationS : firstS + pieceS - Math.round(AFTER * pieceS);
    const said = await run(model, resample(known, firstS * rateHz, rateHz / about.fs_hz, about.export.length));
    said.beat_s.forEach((beatS, slot) => {
      const [timeS, row] = [firstS + beatS, rowOf(said.beat_class, slot, labels)];
      const isNew = timeS > Math.max(fromS - SAME_BEAT_S, (beats.at(-1)?.timeS ?? -1) + SAME_BEAT_S);
      if (beatS >= 0 && isNew && timeS < toS) beats.push({ timeS, label: labels[row.indexOf(Math.max(...row))] });
    });
    for (let second = fromS; second < Math.floor(toS); second++) seconds.push(rowOf(said.rhythm, second - firstS, kinds));
    await new Promise((resolve) => setTimeout(resolve)); // lets the page repaint
    onProgress(toS / durationS);
  }
  const holding = Object.fromEntries(kinds.map((kind, k) => [kind, byMajority(seconds.map((row) => row[k] > 0.5))]));
  for (const beat of beats) if (holding.unreadable[Math.floor(beat.timeS)]) beat.label = "Q";
  return {
    beats: beats.filter((beat) => !holding.VF[Math.floor(beat.timeS)]),
    rhythms: kinds.flatMap((kind) => stretches(holding[kind]).map((span) => ({ kind, ...span }))),
  };
}

async function run(model, signal) {
  const input = new Tensor(signal, [1, signal.length, 1]);
  const [outputs, said] = [await model.run("serving_default", { signal: input }), {}];
  for (const [name, tensor] of Object.entries(outputs)) said[name] = (await tensor.data()).slice();
  for (const tensor of [input, ...Object.values(outputs)]) tensor.delete();
  return said;
}

const rowOf = (values, row, columns) => values.subarray(row * columns.length, (row + 1) * columns.length);

function withoutFlatLines(samples, rateHz) {
  const known = samples.slice();
  for (let [from, k] = [0, 1]; k <= samples.length; k++) {
    if (samples[k] === samples[from]) continue;
    if (k - from >= FLAT_S * rateHz) known.fill(NaN, from, k);
    from = k;
  }
  return known;
}

/** With a windowed sinc, and less its offset, which float32 would have no room for. NaN is a missing sample. */
function resample(samples, first, step, length) {
  const lobe = Math.max(step, 1);
  let offset;
  return Float32Array.from({ length }, (_, k) => {
    const at = first + k * step;
    const nearest = samples[Math.round(at)] ?? NaN;
    if (Number.isNaN(nearest)) return NaN;
    let [sum, total] = [0, 0];
    for (let near = Math.ceil(at - LOBES * lobe); near < at + LOBES * lobe; near++) {
      const weight = SINC[Math.round((Math.abs(near - at) / lobe) * STEPS)];
      sum += weight * (samples[near] - nearest || 0);
      total += weight;
    }
    offset ??= nearest;
    return nearest - offset + sum / total;
  });
}

/** Each second is as most of the five around it are. */
function byMajority(holds) {
  return holds.map((_, second) => {
    const first = Math.max(Math.min(second - 2, holds.length - 5), 0);
    return holds.slice(first, first + 5).filter(Boolean).length >= 3;
  });
}

function stretches(holds) {
  const spans = [];
  holds.forEach((isOn, second) => {
    if (isOn && !holds[second - 1]) spans.push({ startS: second });
    if (isOn) spans.at(-1).endS = second + 1;
  });
  return spans.filter((span) => span.endS - span.startS >= SHORTEST_RHYTHM_S);
}
