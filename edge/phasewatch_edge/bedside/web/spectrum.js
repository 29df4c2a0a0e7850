// A vibration's spectrum, over the baseline's. It takes the phase portrait's place.

import { LIVE, blank, brief, label } from "./traces.js";

const AXIS_HEIGHT = 14;
const DECIBELS_BELOW = 3;
const DECIBELS_ABOVE = 12;
const TICKS = 3;

export class Spectrum {
  constructor(scene) {
    [this.channels, this.normals] = [scene.channels, scene.spectra];
    this.shown = scene.spectra[0];
  }

  get legend() {
    return `Spectrum of ${this.channels[this.shown.channel].name}, over normal`;
  }

  // Of the alarm's first channel, or else of the first of all.
  take({ news, alarms }) {
    const named = alarms.find((one) => one.condition === "changed")?.channels[0];
    this.shown = this.normals.find(({ channel }) => this.channels[channel].name === named) ?? this.normals[0];
    this.now = news.spectra[this.shown.channel];
  }

  draw(canvas) {
    const { pen, width, height } = blank(canvas);
    if (!this.now) return;
    const { hertz, normal } = this.shown;
    const [wide, bottom] = [width / hertz.length, height - AXIS_HEIGHT];
    const low = Math.min(...normal) - DECIBELS_BELOW;
    const high = Math.max(Math.max(...normal) + DECIBELS_ABOVE, ...this.now);
    const y = (decibels) => 1 + (bottom - 1) * Math.min((high - decibels) / (high - low), 1);
    pen.fillStyle = "#79a6e090";
    normal.forEach((decibels, band) => pen.fillRect(band * wide, y(decibels), wide - 1, bottom - y(decibels)));
    pen.strokeStyle = LIVE;
    pen.beginPath();
    this.now.forEach((decibels, band) => [band, band + 1].forEach((edge) => pen.lineTo(edge * wide, y(decibels))));
    pen.stroke();
    ["left", "center", "right"].forEach((textAlign, at) => {
      const share = at / (TICKS - 1);
      label(Object.assign(pen, { textAlign }), `${brief(hertz[Math.round(share * (hertz.length - 1))], 2)} Hz`, share * width, height - 2);
    });
  }
}
