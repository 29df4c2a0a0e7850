// The live phase portrait, in the coordinates of the model's stored states.

import { blank, extent, fitted, unpack } from "./traces.js";

const KEPT_FRAMES = 1 << 15;
const TRAIL_SECONDS = 2;
const TRAIL_FRAMES = [60, 1000];

// The kernel's filters and rate conversion, with the coefficients that the monitor sent.
export class FrontEnd {
  constructor(design) {
    this.design = design;
    this.states = design.sections.map(() => [0, 0]);
    this.gap = Infinity;
    this.current = NaN;
    this.due = 1;
  }

  *frames(sample) {
    const { offset, scale, stride } = this.design;
    const previous = this.current;
    this.current = this.filtered(this.design.is_counter ? stride * (sample - this.reading) : sample);
    this.reading = sample;
    for (this.due -= 1; this.due <= 0; this.due += stride) {
      yield (this.current + (this.due < 0 ? this.due * (this.current - previous) : 0) - offset) / scale;
    }
  }

  filtered(value) {
    if (!Number.isFinite(value)) {
      this.gap += 1;
      return NaN;
    }
    const afresh = this.gap > this.design.short_gap;
    this.gap = 0;
    this.design.sections.forEach(([b0, b1, b2, a1, a2, levelGain], index) => {
      const settled = [(levelGain - b0) * value, (b2 - a2 * levelGain) * value];
      const [first, second] = afresh ? settled : this.states[index];
      const output = b0 * value + first;
      this.states[index] = [b1 * value + second - a1 * output, b2 * value - a2 * output];
      value = output;
    });
    return value;
  }
}

export class Portrait {
  constructor(scene) {
    this.design = scene.portrait;
    this.points = unpack(this.design.points);
    this.range = fitted(null, this.points);
    const frames = Math.round((TRAIL_SECONDS * scene.rate) / this.design.stride);
    this.trail = Math.min(Math.max(frames, TRAIL_FRAMES[0]), TRAIL_FRAMES[1]);
    this.ring = new Float32Array(KEPT_FRAMES);
    this.count = 0;
  }

  get legend() {
    return this.points.length ? "Shape: now, over normal" : "Shape";
  }

  take({ news, scales }) {
    const raw = unpack(news.raw);
    if (news.stop - raw.length !== this.stop) {
      this.front = new FrontEnd(this.design);
      this.ring.fill(NaN);
    }
    const [offset, factor] = news.drift;
    for (const sample of raw) {
      for (const frame of this.front.frames(sample)) this.ring[this.count++ % KEPT_FRAMES] = (frame - offset) * factor;
    }
    // Never under half the trace's height, so that a flat line stays a dot.
    const { kind, span } = scales[this.design.channel];
    this.reach = span ? (factor * span) / this.design.scale / 4 : kind === "sensor" ? 1 : null;
    this.stop = news.stop;
  }

  draw(canvas, sample) {
    const { pen, width, height } = blank(canvas);
    const end = this.count - Math.round((this.stop - sample) / this.design.stride);
    const path = Array.from({ length: this.trail }, (_, index) =>
      this.design.lags.map((lag) => this.ring[(end - this.trail + index - lag) % KEPT_FRAMES] ?? NaN),
    );
    const seen = !this.points.length && this.reach && extent(path.flat());
    if (seen) this.range = fitted(this.range, [...seen, (seen[0] + seen[1]) / 2 - this.reach, (seen[0] + seen[1]) / 2 + this.reach]);
    if (!this.range || !width || !height) return;
    const [low, high] = this.range;
    // What leaves the picture runs along its edge, so that it stays in sight.
    const share = (value) => Math.min(Math.max((value - low) / (high - low), 0.01), 0.99);
    const place = (x, y) => [width * share(x), height * (1 - share(y))];
    if (this.points.length) pen.drawImage(this.backdrop(canvas, place), 0, 0, width, height);
    pen.lineWidth = 1.2;
    pen.beginPath();
    let isDown = false;
    for (const [x, y] of path) {
      if (isDown) pen.lineTo(...place(x, y));
      else pen.moveTo(...place(x, y));
      isDown = Number.isFinite(x + y);
    }
    pen.stroke();
    pen.fillStyle = "#fff";
    pen.beginPath();
    pen.arc(...place(...path.at(-1)), 3, 0, 2 * Math.PI);
    pen.fill();
  }

  backdrop({ width, height }, place) {
    if (this.learned?.width !== width || this.learned?.height !== height) {
      this.learned = Object.assign(document.createElement("canvas"), { width, height });
      const pen = this.learned.getContext("2d");
      pen.scale(devicePixelRatio, devicePixelRatio);
      pen.fillStyle = "#79a6e090";
      for (let at = 0; at < this.points.length; at += 2) {
        const [x, y] = place(this.points[at], this.points[at + 1]);
        pen.fillRect(x - 1.25, y - 1.25, 2.5, 2.5);
      }
    }
    return this.learned;
  }
}
