// Waveforms. A column is the least and the greatest of some samples, or NaN twice for a gap.

export const LIVE = "#4be38a";
const LABEL = "#9fb0c0";
const BOX_SECONDS = 0.2;
const UNKNOWN_HEIGHTS = 4;
const UNKNOWN_STEPS = 300;
const USUAL_SHARE = 0.2; // Of a sensor's span: two deviations of its baseline.

export function unpack(text) {
  return new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

// A cleared canvas, to be drawn on in CSS pixels.
export function blank(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: LABEL, textAlign: "left" });
  Object.assign(pen, { lineJoin: "round", lineCap: "round", lineWidth: 1.6, strokeStyle: LIVE });
  return { pen, width, height };
}

export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low <= high ? [low, high] : null;
}

// A range that holds the values. The old one stays while it will do, so the picture holds still.
export function fitted(old, values) {
  const found = extent(values);
  if (!found) return old;
  const [low, high] = found;
  const span = high - low || Math.abs(high) || 1;
  if (old && old[0] <= low && high <= old[1] && old[1] - old[0] < 3 * span) return old;
  return [(low + high) / 2 - 0.6 * span, (low + high) / 2 + 0.6 * span];
}

// What a trace shows. Only a sensor's is widened to hold its values; a waveform is only centred.
export function traceRange(old, values, { kind, span, centre }, gain = 1) {
  const known = values.filter(Number.isFinite).sort();
  if (!known.length) return old;
  const [low, high, middle] = [known[0], known.at(-1), known[known.length >> 1]];
  if (kind === "sensor") return fitted(old, [low, high, ...(span ? [centre - span / 2 / gain, centre + span / 2 / gain] : [])]);
  // With no scale yet, a converter's smallest step stays under a pixel.
  const step = known.reduce((least, value, at) => Math.min(least, value - known[at - 1] || Infinity), Infinity);
  const height = (span ?? (Math.max(UNKNOWN_HEIGHTS * (high - low), step < Infinity ? UNKNOWN_STEPS * step : 0) || 1)) / gain;
  const wanted = high - low < height && kind !== "eeg" ? (low + high) / 2 : middle;
  const isSteady = old && Math.abs((old[1] - old[0]) / height - 1) < (span ? 1e-6 : 0.5);
  const holds = isSteady && ((old[0] <= low && high <= old[1]) || Math.abs((old[0] + old[1]) / 2 - wanted) < height / 5);
  return holds ? old : [wanted - height / 2, wanted + height / 2];
}

// A trace that `spills` runs into its neighbours. Any other runs along the edge of its box.
export function stroke(pen, columns, [low, high], { left = 0, width, top, height }, spills = false) {
  const reach = spills ? 1 : 0;
  const y = (value) => top + height * Math.min(Math.max((high - value) / (high - low), -reach), 1 + reach);
  let last = NaN;
  pen.beginPath();
  for (let at = 0; at < columns.length; at += 2) {
    const x = left + (width * at) / columns.length;
    let [from, to] = [columns[at], columns[at + 1]];
    if (Math.abs(to - last) < Math.abs(from - last)) [from, to] = [to, from];
    if (Number.isFinite(last)) pen.lineTo(x, y(from));
    else pen.moveTo(x - 0.1, y(from));
    pen.lineTo(from === to ? x : x + width / columns.length, y(to));
    last = to;
  }
  pen.stroke();
}

// Draws what a trace is read against, and gives that in words.
export function drawGrid(pen, { width, top, height }, [low, high], scale, seconds, unit) {
  const pixels = height / (high - low);
  pen.save();
  pen.fillStyle = scale.kind === "ecg" ? "#3a2830" : "#26333f";
  pen.fillRect(0, top + height - 1, width, 1);
  if (scale.kind === "ecg" && (width * BOX_SECONDS) / seconds > 3) {
    for (let at = 0; at < seconds; at += BOX_SECONDS) pen.fillRect(Math.round((width * at) / seconds), top, 1, height);
  }
  const box = (scale.millivolt / 2) * pixels;
  if (box > 3) for (let y = height - box; y > 0; y -= box) pen.fillRect(0, Math.round(top + y), width, 1);
  if (scale.kind === "sensor") {
    pen.fillStyle = "#79b8ff20";
    pen.fillRect(0, top + (high - scale.centre - USUAL_SHARE * scale.span) * pixels, width, 2 * USUAL_SHARE * scale.span * pixels);
  }
  if (scale.millivolt) {
    pen.fillStyle = "#eef3f8";
    pen.fillRect(2, top + height / 2 - box, 3, 2 * box);
  }
  pen.restore();
  if (scale.millivolt) return "bar 1 mV, boxes 0.2 s × 0.5 mV";
  if (scale.kind === "sensor") return `(${brief(low, 3)} to ${brief(high, 3)})`;
  return `${scale.span ? "" : "size not known yet: "}height ${brief(high - low)} ${unit}`;
}

export function label(pen, text, x, y) {
  pen.save();
  Object.assign(pen, { fillStyle: LABEL, strokeStyle: "#101821", lineWidth: 4 });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
  pen.restore();
}

export const brief = (value, digits = 2) => String(Number(value.toPrecision(digits)));

export function duration(seconds) {
  if (seconds < 120) return `${brief(seconds)} s`;
  return seconds < 7200 ? `${brief(seconds / 60)} min` : `${brief(seconds / 3600)} h`;
}
