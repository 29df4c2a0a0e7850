// Looking back: the day's trends, its alarms, and the signal at one of those or at any moment.

import { MARKS, channelsOf, nameOf, severityOf, timeOf } from "./banner.js";
import { $, ask, make, now, write } from "./monitor.js";
import { blank, brief, drawGrid, duration, extent, label, traceRange, stroke, unpack } from "./traces.js";

const REFRESH_SECONDS = 10;
const TIMEOUT_SECONDS = 4.5;
// Nobody is left looking at the past for long.
const IDLE_SECONDS = 120;
const AXIS_HEIGHT = 16;
const LEAST_SCORE_TOP = 1.6;
const STRIP_LINES = 3;
const ALARM_TONES = [null, "#ffd23c", "#d50f1f"];
const AF_TONE = "#58d7f0";
const WATCH_TONES = [null, "#79b8ff30", "#9fb0c030", "#8a6be060", "#9fb0c070"];

export function alarmItem(alarm, onPress) {
  const words = `${MARKS[alarm.priority]} ${timeOf(alarm)} ${nameOf(alarm)}`;
  return make("li", alarm.priority, Object.assign(make("button", "", words), { onclick: () => onPress(alarm) }));
}

export class Review {
  // `current` gives the latest scene and state.
  constructor(current) {
    this.current = current;
    addEventListener("pointerdown", () => (this.touchedAt = now()));
    new ResizeObserver(() => this.draw?.()).observe($("review"));
    $("trends").onclick = ({ offsetX }) => {
      const { own_start, column_seconds, watch } = this.day ?? {};
      if (watch) this.showMoment(own_start + (offsetX / $("trends").clientWidth) * watch.length * column_seconds);
    };
    $("earlier").onclick = () => this.showMoment(this.moment - this.step);
    $("later").onclick = () => this.showMoment(this.moment + this.step);
  }

  get isOpen() {
    return !$("review").hidden;
  }

  close() {
    $("review").hidden = true;
  }

  back() {
    if (this.isOpen && $("closeup").hidden) this.close();
    else this.showDay();
  }

  tick() {
    if (!this.isOpen) return;
    if (now() - this.touchedAt > IDLE_SECONDS) this.close();
    else if (now() - this.askedAt > REFRESH_SECONDS) this.refresh();
  }

  showDay() {
    this.show("day", async () => {
      const day = (this.day = await ask("GET", "review", {}, TIMEOUT_SECONDS));
      $("alarms").replaceChildren(...day.alarms.map((alarm) => alarmItem(alarm, (one) => this.showAlarm(one))));
      return () => {
        const { heart_rate_limits, watches_af } = this.current().state;
        write($("burden"), burdenOf(day.af, watches_af));
        $("burden").hidden = !$("burden").textContent;
        drawDay($("trends"), day, heart_rate_limits);
      };
    });
  }

  showAlarm(alarm) {
    const lasted = alarm.ended ? `lasted ${duration(alarm.lasted)}` : "";
    const caption = [nameOf(alarm), new Date(alarm.time).toLocaleString(), lasted, channelsOf(alarm), severityOf(alarm)].filter(Boolean).join(" · ");
    write($("caption"), caption);
    this.show("closeup", async () => {
      const strip = await ask("GET", "strip", { id: alarm.id, whole: 1 }, TIMEOUT_SECONDS);
      write($("caption"), `${caption} · ${duration(strip.seconds)}, with a line at the alarm`);
      return () => drawStrip($("strip"), strip, this.current());
    });
  }

  // `moment` is in the log's own time.
  showMoment(moment) {
    Object.assign(this, { moment, step: this.step ?? this.day.column_seconds });
    write($("caption"), "");
    this.show("closeup", async () => {
      const strip = await ask("GET", "trace", { at: Math.round(moment) }, TIMEOUT_SECONDS);
      this.step = Math.max(strip.seconds, 1);
      write($("caption"), `${duration(strip.seconds)}, with a line at ${new Date(1000 * strip.time).toLocaleString()}`);
      return () => drawStrip($("strip"), { ...strip, raised_at: 0.5 }, this.current());
    });
    $("earlier").hidden = $("later").hidden = false;
  }

  show(part, load) {
    $("earlier").hidden = $("later").hidden = $("burden").hidden = true;
    for (const id of ["day", "closeup"]) $(id).hidden = id !== part;
    $("review").hidden = false;
    const canvas = $(part).querySelector("canvas");
    blank(canvas);
    this.touchedAt = now();
    this.refresh = async () => {
      const refresh = this.refresh;
      this.askedAt = now();
      const draw = await load().catch((error) => () => label(blank(canvas).pen, error.message, 4, 20));
      if (refresh === this.refresh) (this.draw = draw)();
    };
    this.refresh();
  }
}

function burdenOf({ episodes, seconds, watched_seconds }, isWatched) {
  const off = isWatched === false ? "Its alarm is off." : "";
  if (!watched_seconds) return isWatched === null ? "" : `Atrial fibrillation: not watched. ${off}`;
  const watched = `the ${duration(watched_seconds)} watched`;
  if (!episodes) return `Atrial fibrillation: none in ${watched}. ${off}`;
  const share = Math.max((100 * seconds) / watched_seconds, 0.1).toFixed(1);
  return `Atrial fibrillation (blue): ${episodes} episode${episodes > 1 ? "s" : ""}, ${duration(seconds)}, ${share} % of ${watched}. ${off}`;
}

// A severity has no ceiling. On a logarithmic scale, the line stays in sight under a large one.
function scoreRow(name, columns) {
  const highest = extent(columns)[1];
  const range = [0, Math.log1p(Math.max(1.05 * highest, LEAST_SCORE_TOP))];
  return [`${name}: up to ${brief(highest, 3)}; alarm past the line`, columns.map(Math.log1p), range, [Math.log1p(1)], 1];
}

function drawDay(canvas, day, limits) {
  const { pen, width, height } = blank(canvas);
  const [count, bottom] = [day.watch.length, height - AXIS_HEIGHT];
  const wide = width / count;
  day.watch.forEach((watch, at) => {
    if (watch) Object.assign(pen, { fillStyle: WATCH_TONES[watch] }).fillRect(Math.round(at * wide), 0, Math.round((at + 1) * wide) - Math.round(at * wide), bottom);
    if (day.af.columns[at]) Object.assign(pen, { fillStyle: AF_TONE }).fillRect(at * wide, 8, Math.max(wide + 1, 3), 5);
    const tone = ALARM_TONES[day.priorities[at]];
    if (tone) Object.assign(pen, { fillStyle: tone }).fillRect(at * wide, 0, Math.max(wide, 3), 8);
  });
  const values = unpack(day.values);
  const [low, high] = extent([...values, ...(limits ?? [])]) ?? [0, 1];
  const margin = 0.2 * (high - low) || 1;
  const scores = [["Change", unpack(day.change)], ["V. fibrillation", unpack(day.vf)]].filter(([, columns]) => extent(columns));
  const seen = extent(values)?.map((value) => brief(value, 3)).join(" to ") ?? "none";
  const rows = [
    [`${day.name}: ${seen} ${day.unit}`, values, [low - margin, high + margin], limits ?? [], 2],
    ...scores.map(([name, columns]) => scoreRow(name, columns)),
  ];
  let top = 13;
  for (const [name, columns, range, lines, share] of rows) {
    const box = { width, top, height: ((bottom - 26) * share) / (rows.length + 1) };
    pen.fillStyle = "#ffffff60";
    for (const line of lines) pen.fillRect(0, top + (box.height * (range[1] - line)) / (range[1] - range[0]), width, 1);
    stroke(pen, columns, range, box);
    label(pen, name, 2, top + 13);
    top += box.height;
  }
  label(pen, "Grey: not watched. Purple: standby. Top: alarms. Tap for the signal.", 2, bottom - 4);
  ["left", "center", "right"].forEach((textAlign, at) => {
    const moment = new Date(1000 * day.times[Math.round((at / 2) * (count - 1))]);
    label(Object.assign(pen, { textAlign }), moment.toLocaleTimeString([], { timeStyle: "short" }), (at / 2) * width, height - 2);
  });
}

// In several lines that share one scale.
function drawStrip(canvas, strip, { scene, state }) {
  const { pen, width, height } = blank(canvas);
  const traces = [[strip.channel, strip.columns], ...strip.others];
  const lines = state.scales[strip.channel]?.kind === "sensor" ? 1 : Math.max(STRIP_LINES + 1 - traces.length, 2);
  const tall = height / lines / traces.length;
  pen.lineWidth = 1.1;
  traces.forEach(([channel, packed], index) => {
    const [columns, scale, { name = "", unit = "" } = {}] = [unpack(packed), state.scales[channel] ?? {}, scene.channels[channel]];
    const [range, length] = [traceRange(null, columns, scale), 2 * Math.ceil(columns.length / 2 / lines)];
    for (let line = 0; range && line < lines; line++) {
      const box = { width, top: (line * traces.length + index) * tall, height: tall };
      const words = drawGrid(pen, box, range, scale, strip.seconds / lines, unit);
      stroke(pen, columns.slice(line * length, (line + 1) * length), range, box);
      if (!line) label(pen, `${name}   ${words}`, 8, box.top + 12);
    }
  });
  const line = Math.min(Math.floor(strip.raised_at * lines), lines - 1);
  pen.fillStyle = "#ffd23c";
  pen.fillRect((width - 2) * (strip.raised_at * lines - line), (line * height) / lines, 2, height / lines);
}
