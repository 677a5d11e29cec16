// Drawing: the whole file as a bar, and some rows of its signal.

const [ROWS, ROW_S, ROW_PX] = [4, 10, 270];
export const PAGE_S = ROWS * ROW_S;
const COLOURS = {
  N: "#64748b", S: "#0b6bcb", V: "#d1301f", F: "#a23fc4", Q: "#8a6d00",
  sinus: "#94a3b8", unreadable: "#57534e", VF: "#9f1239", asystole: "#111827", VT: "#d1301f", AF: "#c2610c",
  "complete block": "#3b0f80", "AV block": "#6d28d9", Wenckebach: "#a23fc4", SVT: "#0b6bcb", IVR: "#be3a78",
  junctional: "#0e7f8c", "ectopic atrial": "#3f7d20", paced: "#8a6d00",
};

export const colourOf = (name) => COLOURS[name] ?? COLOURS.N;

export function clock(timeS) {
  const [hours, rest] = [Math.floor(timeS / 3600), new Date(1000 * timeS).toISOString().slice(14, 19)];
  return hours ? `${hours}:${rest}` : rest.replace(/^0/, "");
}

export function drawOverview(canvas, { beats, rhythms, durationS }, fromS) {
  const [pen, perS] = [canvas.getContext("2d"), canvas.width / durationS];
  pen.reset();
  for (const { timeS, label } of beats) if (label !== "N") box(pen, colourOf(label), timeS * perS, 10, 2, 30);
  for (const { kind, startS, endS } of rhythms) box(pen, colourOf(kind), startS * perS, 46, Math.max((endS - startS) * perS, 2), 34);
  pen.lineWidth = 3;
  pen.strokeRect(fromS * perS + 2, 2, Math.min(PAGE_S, durationS) * perS - 4, canvas.height - 4);
}

export function drawPaper(canvas, ecg, fromS) {
  const rows = Math.min(Math.ceil((ecg.durationS - fromS) / ROW_S), ROWS);
  canvas.height = rows * ROW_PX;
  const [pen, perS] = [canvas.getContext("2d"), canvas.width / ROW_S];
  const sorted = (startS, endS) => ecg.samples.subarray(startS * ecg.rateHz, endS * ecg.rateHz).filter(Number.isFinite).sort();
  const middleAndHeight = Array.from({ length: rows }, (_, row) => {
    const known = sorted(fromS + row * ROW_S, fromS + (row + 1) * ROW_S);
    const [low, high] = [0.002, 0.998].map((share) => known[Math.floor(share * known.length)]);
    return [(low + high) / 2, high - low || 0];
  });
  const gain = (ROW_PX - 100) / (Math.max(...middleAndHeight.map(([, height]) => height)) || 1);
  pen.font = "24px system-ui, sans-serif";
  middleAndHeight.forEach(([middle], row) => {
    const [startS, endS] = [fromS + row * ROW_S, fromS + (row + 1) * ROW_S];
    const x = (timeS) => (timeS - startS) * perS;
    pen.setTransform(1, 0, 0, 1, 0, row * ROW_PX);
    for (let k = 0; k <= 5 * ROW_S; k++) box(pen, k % 5 ? "#fdecec" : "#f6c6c6", (k * perS) / 5 - 1, 32, 2, ROW_PX - 78);
    drawRhythms(pen, ecg.rhythms.filter((each) => each.endS > startS && each.startS < endS), x);
    pen.beginPath();
    for (let k = Math.floor(startS * ecg.rateHz); k < Math.min(endS * ecg.rateHz, ecg.samples.length); k++) {
      const y = ROW_PX / 2 - 7 - gain * (ecg.samples[k] - middle);
      pen[Number.isFinite(ecg.samples[k - 1]) ? "lineTo" : "moveTo"](x(k / ecg.rateHz), y);
    }
    pen.lineWidth = 2;
    pen.stroke();
    for (const { timeS, label } of ecg.beats) if (timeS >= startS && timeS < endS) write(pen, colourOf(label), label, x(timeS), 26, "center");
    write(pen, "#0f172a", clock(startS), 4, 56);
  });
}

/** A band under the signal. Rhythms that hold at once share it, and each name follows the one before. */
function drawRhythms(pen, rhythms, x) {
  let free = 0;
  for (const { kind, startS, endS } of rhythms.toSorted((a, b) => a.startS - b.startS)) {
    box(pen, `${colourOf(kind)}44`, x(startS), ROW_PX - 44, x(endS) - x(startS), 32);
    const left = Math.max(x(startS), free) + 8;
    write(pen, "#0f172a", kind, left, ROW_PX - 20);
    free = left + pen.measureText(kind).width + 8;
  }
}

function box(pen, colour, ...place) {
  pen.fillStyle = colour;
  pen.fillRect(...place);
}

function write(pen, colour, text, x, y, align = "left") {
  [pen.fillStyle, pen.textAlign] = [colour, align];
  pen.fillText(text, x, y);
}
