// The live waveform. Its gain holds still, so that a flat line looks flat and a seizure large.

import { blank, brief, drawGrid, duration, label, traceRange, stroke, unpack } from "./traces.js";

const MOST_BEATS = 64;
const SAME_BEAT_SECONDS = 0.12;
const LEAST_LABELLED_HEIGHT = 60;

export class Sweep {
  constructor(scene, firstTrace) {
    this.scene = scene;
    this.firstTrace = firstTrace;
    // Twice the screen, since columns arrive before they are shown.
    this.kept = 2 * scene.columns;
    this.traces = scene.channels.slice(firstTrace, firstTrace + scene.lanes).map((channel) => ({
      ...channel,
      ring: new Float32Array(2 * this.kept).fill(NaN),
    }));
    this.beats = [];
    this.stop = 0;
  }

  take({ news, scales, values }) {
    const { step, rate } = this.scene;
    const [first, end] = [news.start / step, news.stop / step];
    this.traces.forEach((trace, index) => {
      const columns = unpack(news.lanes[index]);
      for (let at = Math.max(this.stop / step, end - this.kept); at < end; at++) {
        for (const side of [0, 1]) trace.ring[2 * (at % this.kept) + side] = columns[2 * (at - first) + side] ?? NaN;
      }
      trace.scale = scales[this.firstTrace + index] ?? {};
      trace.value = values[this.firstTrace + index];
    });
    const isNew = ([sample]) => this.beats.every(([old]) => Math.abs(old - sample) > SAME_BEAT_SECONDS * rate);
    this.beats = [...this.beats, ...news.beats.filter(isNew)].sort((a, b) => a[0] - b[0]).slice(-MOST_BEATS);
    this.stop = news.stop;
  }

  draw(canvas, sample, gain) {
    const { pen, width, height } = blank(canvas);
    const { columns, step, rate } = this.scene;
    const [end, seconds, tall] = [Math.floor(sample / step), (columns * step) / rate, height / this.traces.length];
    const oldest = Math.max(end - Math.floor(0.97 * columns), 0);
    this.traces.forEach((trace, index) => {
      const screen = new Float32Array(2 * columns).fill(NaN);
      for (let at = oldest; at < end; at++) {
        for (const side of [0, 1]) screen[2 * (at % columns) + side] = trace.ring[2 * (at % this.kept) + side];
      }
      const box = { width, top: index * tall, height: tall };
      trace.range = traceRange(trace.range, screen, trace.scale ?? {}, gain);
      if (!trace.range) return label(pen, trace.name, 4, box.top + 14);
      const scale = drawGrid(pen, box, trace.range, trace.scale, seconds, trace.unit);
      stroke(pen, screen, trace.range, box, trace.scale.kind === "eeg");
      const value = trace.scale.kind === "sensor" && trace.value !== null ? `${brief(trace.value, 4)} ${trace.unit}` : "";
      const isBrief = tall < LEAST_LABELLED_HEIGHT && trace.scale.kind === "eeg" && index > 0;
      label(pen, [trace.name, value, trace.scale.dead ? "NO SIGNAL" : isBrief ? "" : scale].filter(Boolean).join("   "), 4, box.top + 14);
    });
    const marked = this.traces.findIndex(({ scale }) => scale?.kind === "ecg" && !scale.dead);
    for (const [at, isVentricular] of marked < 0 ? [] : this.beats) {
      if (at / step < oldest || at / step > end) continue;
      Object.assign(pen, { fillStyle: isVentricular ? "#ffb347" : "#c9d6e2", textAlign: "center" });
      pen.fillText(isVentricular ? "V" : "▾", (width * ((at / step) % columns)) / columns, marked * tall + 30);
    }
    pen.textAlign = "right";
    label(pen, `${duration(seconds)} across`, width - 4, 14);
  }
}
