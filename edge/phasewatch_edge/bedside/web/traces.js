// Waveforms. A column is the least and the greatest of some samples, or NaN twice for a gap.

export const LIVE = "#4be38a";
const LABEL = "#9fb0c0";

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
export function fitted(old, values, leastSpan = 0) {
  const found = extent(values);
  if (!found) return old;
  const [low, high] = found;
  const span = Math.max(high - low, leastSpan) || Math.abs(high) || 1;
  if (old && old[0] <= low && high <= old[1] && old[1] - old[0] < 3 * span) return old;
  return [(low + high) / 2 - 0.6 * span, (low + high) / 2 + 0.6 * span];
}

function stroke(pen, columns, [low, high], width, top, height) {
  const y = (value) => top + (height * (high - value)) / (high - low);
  let last = NaN;
  pen.beginPath();
  for (let at = 0; at < columns.length; at += 2) {
    const x = (width * at) / columns.length;
    let [from, to] = [columns[at], columns[at + 1]];
    if (Math.abs(to - last) < Math.abs(from - last)) [from, to] = [to, from];
    if (Number.isFinite(last)) pen.lineTo(x, y(from));
    else pen.moveTo(x - 0.1, y(from));
    pen.lineTo(x, y(to));
    last = to;
  }
  pen.stroke();
}

const brief = (value) => String(Number(value.toPrecision(2)));

function duration(seconds) {
  if (seconds < 120) return `${brief(seconds)} s`;
  return seconds < 7200 ? `${brief(seconds / 60)} min` : `${brief(seconds / 3600)} h`;
}

export function drawStrip(canvas, strip, channels) {
  const { pen, width, height } = blank(canvas);
  const columns = unpack(strip.columns);
  const range = fitted(null, columns, channels[strip.channel]?.least_span);
  Object.assign(pen, { lineWidth: 1, strokeStyle: "#c9d6e2" });
  if (range) stroke(pen, columns, range, width, 0, height);
  else pen.fillText("No samples", 0, height / 2);
  pen.fillStyle = "#ffd23c";
  pen.fillRect(width * strip.raised_at, 0, 2, height);
  canvas.title = `${duration(strip.seconds)}; the line marks the alarm`;
}

export class Sweep {
  constructor(scene, firstLane) {
    this.scene = scene;
    this.firstLane = firstLane;
    // Twice the screen, since columns arrive before they are shown.
    this.kept = 2 * scene.columns;
    this.lanes = scene.channels.slice(firstLane, firstLane + scene.lanes).map((channel) => ({
      ...channel,
      ring: new Float32Array(2 * this.kept).fill(NaN),
    }));
    this.stop = 0;
  }

  take(news) {
    const { step } = this.scene;
    const [first, end] = [news.start / step, news.stop / step];
    this.lanes.forEach(({ ring }, index) => {
      const columns = unpack(news.lanes[index]);
      for (let at = Math.max(this.stop / step, end - this.kept); at < end; at++) {
        for (const side of [0, 1]) ring[2 * (at % this.kept) + side] = columns[2 * (at - first) + side] ?? NaN;
      }
    });
    this.stop = news.stop;
  }

  draw(canvas, sample) {
    const { pen, width, height } = blank(canvas);
    const { columns, step, rate } = this.scene;
    const end = Math.floor(sample / step);
    const tall = height / this.lanes.length;
    // Narrow lanes have no room above the trace, so their labels go beside it.
    const gutter = this.lanes.length > 2 ? Math.min(140, width / 3) : 0;
    this.lanes.forEach((lane, index) => {
      const screen = new Float32Array(2 * columns).fill(NaN);
      for (let at = Math.max(end - Math.floor(0.97 * columns), 0); at < end; at++) {
        for (const side of [0, 1]) screen[2 * (at % columns) + side] = lane.ring[2 * (at % this.kept) + side];
      }
      lane.range = fitted(lane.range, screen, lane.least_span);
      // With no size from the model, the first full screen gives one.
      if (lane.range && screen.filter(Number.isFinite).length > 1.8 * columns) {
        lane.least_span ||= (lane.range[1] - lane.range[0]) / 3;
      }
      pen.translate(gutter, 0);
      if (lane.range) stroke(pen, screen, lane.range, width - gutter, index * tall, tall);
      pen.translate(-gutter, 0);
      const span = lane.range ? `height ${brief(lane.range[1] - lane.range[0])} ${lane.unit}` : "";
      const baseline = index * tall + (gutter ? tall / 2 + 4 : 11);
      pen.fillText(`${lane.name}   ${span}`, 0, baseline, (gutter || width) - 4);
    });
    pen.textAlign = "right";
    pen.fillText(duration((columns * step) / rate), width, height - 2);
  }
}
