// The column beside the waveform: the heart rate or a sensor's value, and how near an alarm is.

import { $, make, write } from "./monitor.js";
import { brief } from "./traces.js";

const SCORE_AT_FULL_BAR = 1.5;
const RATE_ALARMS = ["vt", "bradycardia", "tachycardia"];

const scoreText = (score) => (score < 10 ? `${Math.round(100 * score)} %` : `${brief(score, 3)} ×`);

export function showNumbers(state, scene, isLive) {
  $("heart").hidden = !scene.has_heart_rate;
  $("sensor").hidden = state.scales[0]?.kind !== "sensor";
  $("no-af").hidden = state.watches_af !== false;
  showHeartRate(state, isLive);
  showValue(state, scene, isLive);
  showScores(state, isLive);
  const { learned, seconds_left } = state.relearning ?? {};
  $("learned").hidden = !(learned || seconds_left);
  write($("states"), seconds_left ? "Learning…" : `${learned} more normal state${learned > 1 ? "s" : ""}`);
}

function showHeartRate(state, isLive) {
  const rate = isLive && state.heart_rate;
  const alarm = rate && state.alarms.find((one) => one.active && RATE_ALARMS.includes(one.condition));
  write($("origin"), rate && state.heart_rate_source === "pulse" ? "Rate from the pulse" : "Heart rate");
  write($("rate"), rate ? rate.toFixed(0) : "--");
  write($("limits"), state.heart_rate_limits ? `▲${state.heart_rate_limits[1]}\n▼${state.heart_rate_limits[0]}` : "");
  $("rate").dataset.alarm = alarm ? alarm.priority : "";
}

// Of the alarm's first channel, or else of the first of all.
function showValue(state, { channels }, isLive) {
  const named = state.alarms.find((one) => one.condition === "changed")?.channels[0];
  const place = Math.max(channels.findIndex(({ name }) => name === named), 0);
  const value = isLive ? (state.values[place] ?? null) : null;
  write($("quantity"), channels[place].name);
  write($("value"), value === null ? "--" : brief(value, 4));
  write($("unit"), channels[place].unit);
  $("value").dataset.alarm = named ? "medium" : "";
}

function showScores({ scores: { vf, changed }, status, relearning }, isLive) {
  const change = relearning?.seconds_left ? null : changed;
  const scores = [...(vf === undefined ? [] : [["V. fibrillation", vf]]), ...(relearning ? [["Change", change]] : [])];
  const rows = $("scores");
  if (rows.children.length !== scores.length) {
    rows.replaceChildren(...scores.map(() => make("div", "score", make("span"), make("span"), make("div", "bar", make("i")))));
  }
  scores.forEach(([name, last], index) => {
    const score = isLive && status === "watching" ? last : null;
    const [label, number, bar] = rows.children[index].children;
    rows.children[index].classList.toggle("over", score > 1);
    write(label, name);
    write(number, score === null ? "--" : `${score > 1 ? "▲ " : ""}${scoreText(score)}`);
    bar.firstChild.style.width = `${100 * Math.min(Math.max(score / SCORE_AT_FULL_BAR, 0), 1)}%`;
  });
}
