// The live waveform. Its gain holds still, so that a flat line looks flat and a seizure large.

import { blank, brief, drawGrid, duration, label, laneRange, stroke, unpack } from "./traces.js";

const MOST_BEATS = 64;
const SAME_BEAT_SECONDS = 0.12;
const LEAST_LABELLED_HEIGHT = 60;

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
    this.beats = [];
    this.stop = 0;
  }

  take({ news, scales, values }) {
    const { step, rate } = this.scene;
    const [first, end] = [news.start / step, news.stop / step];
    this.lanes.forEach((lane, index) => {
      const columns = unpack(news.lanes[index]);
      for (let at = Math.max(this.stop / step, end - this.kept); at < end; at++) {
        for (const side of [0, 1]) lane.ring[2 * (at % this.kept) + side] = columns[2 * (at - first) + side] ?? NaN;
      }
      lane.scale = scales[this.firstLane + index] ?? {};
      lane.value = values[this.firstLane + index];
    });
    const isNew = ([sample]) => this.beats.every(([old]) => Math.abs(old - sample) > SAME_BEAT_SECONDS * rate);
    this.beats = [...this.beats, ...news.beats.filter(isNew)].sort((a, b) => a[0] - b[0]).slice(-MOST_BEATS);
    this.stop = news.stop;
  }

  draw(canvas, sample, gain) {
    const { pen, width, height } = blank(canvas);
    const { columns, step, rate } = this.scene;
    const [end, seconds, tall] = [Math.floor(sample / step), (columns * step) / rate, height / this.lanes.length];
    const oldest = Math.max(end - Math.floor(0.97 * columns), 0);
    this.lanes.forEach((lane, index) => {
      const screen = new Float32Array(2 * columns).fill(NaN);
      for (let at = oldest; at < end; at++) {
        for (const side of [0, 1]) screen[2 * (at % columns) + side] = lane.ring[2 * (at % this.kept) + side];
      }
      const box = { width, top: index * tall, height: tall };
      lane.range = laneRange(lane.range, screen, lane.scale ?? {}, gain);
      if (!lane.range) return label(pen, lane.name, 4, box.top + 14);
      const scale = drawGrid(pen, box, lane.range, lane.scale, seconds, lane.unit);
      stroke(pen, screen, lane.range, box, lane.scale.kind === "eeg");
      const value = lane.scale.kind === "sensor" && lane.value !== null ? `${brief(lane.value, 4)} ${lane.unit}` : "";
      const isBrief = tall < LEAST_LABELLED_HEIGHT && lane.scale.kind === "eeg" && index > 0;
      label(pen, [lane.name, value, isBrief ? "" : scale].filter(Boolean).join("   "), 4, box.top + 14);
    });
    for (const [at, isVentricular] of this.beats) {
      if (at / step < oldest || at / step > end) continue;
      Object.assign(pen, { fillStyle: isVentricular ? "#ffb347" : "#c9d6e2", textAlign: "center" });
      pen.fillText(isVentricular ? "V" : "▾", (width * ((at / step) % columns)) / columns, 30);
    }
    pen.textAlign = "right";
    label(pen, `${duration(seconds)} across`, width - 4, 14);
  }
}
