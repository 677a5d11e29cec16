// A text file of samples, as people save them: its leads, and its sampling rate if it tells.

const [MOST_MB, MOST_SAMPLES, PROBE_ROWS] = [100, 50e6, 2000];
const ECG = /e[ck]g|lead|^(?:ml)?i{1,3}\b|^v\d|^av[rlf]/i;
const LEAD_II = /(?:\b|_|ml)ii\b/i;
const NOT_ECG = /(?:\b|_)(?:hr|bpm|rr|status|quality|marker|label|acc|gyr|resp|ppg|temp)/i;
const TIME = /time|zeit|temps|tiempo|(?:\b|_)(?:t|ms|s|sec\w*|millis\w*)\b/i;
const MISSING = /^(?:nan|na|n\/a|null|-|)$/i;
const STATED_RATE = /(?:rate|freq\w*|\bfs|\bsr)(?:[\s_([]*hz[)\]]?)?[\s:=,;"]+(\d+(?:[.,]\d+)?)\s*(k?)|(\d+(?:[.,]\d+)?)\s*(k?)(?:hz|hertz)/i;

/** Gives { leads: [{ name, samples }], rateHz }, with the likeliest lead first. NaN is a missing sample. */
export async function readTable(file) {
  const lines = await readLines(file);
  const probe = lines.slice(Math.floor(lines.length / 4)).slice(0, PROBE_ROWS);
  const split = splitter(probe, lines);
  const isNumeric = numericColumns(probe.map(split));
  const isData = (cells) => cells.length >= isNumeric.length && isNumeric.every((is, k) => !is || MISSING.test(cells[k]) || isNumber(cells[k]));
  const odd = probe.slice(0, -5).filter((line) => !isData(split(line)));
  if (odd.length > probe.length / 100) throw new Error(`Rows such as "${odd[0].slice(0, 60)}" are no plain numbers. Write them as in -0.25.`);
  const first = lines.findIndex((_, k) => lines.slice(k, k + 5).every((line) => isData(split(line))));
  if (first < 0 || !isNumeric.includes(true)) throw new Error("It has no column of numbers. Save the ECG with a row for each sample.");
  const rows = lines.slice(first, lines.findLastIndex((line) => isData(split(line))) + 1);

  const above = lines.slice(0, first);
  const headers = above.slice(-2).map(split).filter((cells) => cells.length === isNumeric.length);
  const all = isNumeric.map((_, k) => ({
    name: headers.map((cells) => cells[k]).join(" ").replace(/^#/, "").trim() || `Column ${k + 1}`,
    samples: new Float64Array(rows.length),
  }));
  rows.forEach((line, row) => {
    const cells = split(line);
    all.forEach(({ samples }, k) => (samples[row] = toNumber(cells[k] ?? "")));
  });

  const columns = all.filter((_, k) => isNumeric[k]);
  const leads = columns.filter((column) => !rises(column.samples) && varies(column.samples)).sort((a, b) => rank(b.name) - rank(a.name));
  if (!leads.length) throw new Error("No column varies as an ECG does. Save the signal itself, with a row for each sample.");
  const timing = columns.filter((column) => rises(column.samples)).map(readClock).find(Boolean);
  return {
    leads: leads.map((lead) => ({ ...lead, samples: withGaps(lead.samples, timing?.gaps ?? []) })),
    rateHz: timing?.rateHz ?? statedRate(above),
  };
}

async function readLines(file) {
  if (file.size > MOST_MB * 1e6) throw new Error(`It is over ${MOST_MB} MB. Use \`arrhythmia-zoo classify\` for it.`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const text = new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8").decode(bytes);
  if (text.includes("\0")) throw new Error("It is no text file. Save it as CSV, or use `arrhythmia-zoo classify` for it.");
  const lines = text.replaceAll("\u2212", "-").split(/[\r\n]+/).filter((line) => /[^\s,;]/.test(line));
  if (lines.length < 100) throw new Error(`It has too few rows (${lines.length}). Save the ECG with a row for each sample.`);
  return lines;
}

/** A function from a line to its cells. */
function splitter(probe, lines) {
  const most = (pattern) => probe.filter((line) => pattern.test(line)).length > probe.length / 2;
  const by = (separator) => (line) => line.split(separator).map((cell) => cell.trim().replace(/^["']|["']$/g, ""));
  for (const separator of [/\t/, /;/, /\|/]) if (most(separator)) return by(separator);
  const byComma = by(/,(?=(?:[^"]*"[^"]*")*[^"]*$)/);
  if (most(/"|, /) || (most(/,/) && most(/\./))) return byComma;
  if (most(/\d +-?\d/)) return (line) => by(/ +/)(line.trim());
  return most(/,/) && !hasDecimalCommas(probe.map(byComma), byComma(lines[0])) ? byComma : (line) => [line.trim()];
}

/** Whether "12,345" is one number or two. */
function hasDecimalCommas(rows, header) {
  const isFraction = rows.some((cells) => cells.includes("-0") || cells.slice(1).some((cell) => /^0\d/.test(cell)));
  const isPair = rows.every((cells) => cells.length <= 2);
  if (isFraction && isPair) return true;
  const isNamed = header.length === rows[0].length && !header.some(isNumber);
  const isSigned = rows.some((cells) => cells[1]?.startsWith("-"));
  if (!isFraction && (!isPair || isNamed || isSigned || rises(rows.map((cells) => toNumber(cells[0]))))) return false;
  throw new Error("Its commas may be decimal commas, or part its columns. Save it with decimal points, or with semicolons between the columns.");
}

function numericColumns(rows) {
  const width = median(rows.map((cells) => cells.length));
  return Array.from({ length: width }, (_, k) => rows.filter((cells) => isNumber(cells[k] ?? "")).length > rows.length / 10);
}

/** A time of day, or a date with one, counts in seconds. */
function toNumber(cell) {
  const time = cell.includes(":") && /^(?:(\d{4}-\d\d-\d\d)[T ])?(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)(?:Z|[+-]\d\d:?\d\d)?$/.exec(cell);
  if (time) return (time[1] ? Date.parse(time[1]) / 1000 : 0) + 3600 * (time[2] ?? 0) + 60 * time[3] + toNumber(time[4]);
  const value = cell ? Number(cell.replace(",", ".")) : NaN;
  return Number.isFinite(value) ? value : NaN;
}

const isNumber = (cell) => !Number.isNaN(toNumber(cell));
const median = (values) => Float64Array.from(values).sort()[values.length >> 1];
const stepsOf = (values) => values.slice(1).map((value, k) => value - values[k]);
const rank = (name) => (NOT_ECG.test(name) ? -1 : ECG.test(name) + LEAD_II.test(name));

/** As a clock or a counter does, even one that starts again. */
function rises(values) {
  const steps = stepsOf(values);
  return steps.filter((step) => step > 0).length > 50 * steps.filter((step) => step < 0).length + 4;
}

function varies(values) {
  const seen = new Set();
  return values.some((value) => seen.add(value).size > 10);
}

/** The rate that a column of times gives, and the samples that are missing before some rows. Nothing for a counter. */
function readClock({ name, samples }) {
  const steps = stepsOf(samples);
  const usual = median(steps.filter((step) => step > 0));
  if (usual === 1 && !TIME.test(name)) return null;
  const wrong = steps.findIndex((step) => !(step >= 0));
  if (wrong >= 0) throw new Error(`Its time is missing or runs backwards at sample ${wrong + 2}. Mend the column ${name}, or delete it.`);
  const plain = steps.filter((step) => step <= 4 * usual);
  const step = plain.reduce((sum, each) => sum + each, 0) / plain.length;
  const rateHz = [1, 1e3, 1e6, 1e9].map((perS) => perS / step).find((each) => each > 10 && each <= 1e4);
  const gaps = [];
  steps.forEach((each, k) => each > 4 * usual && gaps.push({ row: k + 1, count: Math.round((each - usual) / step) }));
  return rateHz && { rateHz: Number(rateHz.toFixed(2)), gaps };
}

function withGaps(samples, gaps) {
  const length = gaps.reduce((sum, gap) => sum + gap.count, samples.length);
  if (length > MOST_SAMPLES) throw new Error("Its time jumps by many hours. Split the file there.");
  const whole = new Float64Array(length).fill(NaN);
  let [from, shift] = [0, 0];
  for (const { row, count } of [...gaps, { row: samples.length, count: 0 }]) {
    whole.set(samples.subarray(from, row), from + shift);
    [from, shift] = [row, shift + count];
  }
  return whole;
}

/** From a line above the table, such as "Sample rate: 512 Hz". A filter's frequency and a heart's rate are none. */
function statedRate(lines) {
  const found = lines.filter((line) => !/filter|notch|pass|mains|heart|puls|herzf|bpm/i.test(line)).map((line) => STATED_RATE.exec(line));
  const rates = new Set(found.filter(Boolean).map((each) => toNumber(each[1] ?? each[3]) * (each[2] || each[4] ? 1000 : 1)));
  return rates.size === 1 ? [...rates][0] : null;
}
