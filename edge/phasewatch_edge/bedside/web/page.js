// Asks the monitor for news five times a second, and shows it. Text goes in as text only.

import { MARKS, liveBanner, lostBanner, nameOf, timeOf } from "./banner.js";
import { Portrait } from "./portrait.js";
import { SOUNDS, Sound } from "./sound.js";
import { Sweep, drawStrip } from "./traces.js";

const POLL_SECONDS = 0.19;
const PATIENCE_SECONDS = 2;
const LOST_SECONDS = 2.2;
const FRAME_SECONDS = 0.045;
const SCORE_AT_FULL_BAR = 1.5;
const RATE_ALARMS = ["vt", "bradycardia", "tachycardia"];

const $ = (id) => document.getElementById(id);
const now = () => performance.now() / 1000;
const token = decodeURIComponent(location.search.match(/[?&]token=([^&]*)/)?.[1] ?? "");
const sound = new Sound();
const strips = new Map();

let state, scene, sweep, portrait;
const link = { askedAt: -Infinity, heardAt: now(), aliveAt: now(), flowedAt: -Infinity, quietUntil: 0 };
const playhead = { sample: 0, at: 0, drawn: null };
let failedPress = null;

async function ask(method, path, query = {}) {
  const reply = await fetch(`${path}?${new URLSearchParams(query)}`, {
    method,
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    signal: AbortSignal.timeout(1000 * PATIENCE_SECONDS),
  });
  link.isRefused = reply.status === 401;
  if (!reply.ok) throw new Error(await reply.text());
  return reply.json();
}

async function poll() {
  const asked = sweep;
  Object.assign(link, { askedAt: now(), isAsking: true });
  const query = scene ? { scene: scene.name, since: sweep.stop, lane: sweep.firstLane } : {};
  const reply = await ask("GET", "state", query).catch(() => null);
  link.isAsking = false;
  if (!reply || asked !== sweep) return;
  if (reply.scene) setScene(reply.scene);
  sweep.take(reply.news);
  portrait.take(reply.news);
  link.flowedAt = now() - (reply.sample_age_seconds ?? Infinity);
  state = reply;
  Object.assign(link, { heardAt: now(), aliveAt: now() - reply.idle_seconds });
  show();
  showHistory();
}

function setScene(next, firstLane = 0) {
  [scene, sweep, portrait] = [next, new Sweep(next, firstLane), new Portrait(next)];
  Object.assign(playhead, { sample: 0, drawn: null });
  $("heart").hidden = !scene.has_heart_rate;
  $("more").hidden = scene.channels.length <= scene.lanes;
  write($("more"), `${firstLane + 1}–${firstLane + sweep.lanes.length} of ${scene.channels.length} ›`);
  const { name } = scene.channels[scene.portrait.channel];
  write($("legend"), portrait.points.length ? `${name}: live line, learned dots` : `${name}: phase portrait`);
}

// Rewriting the same words would make a screen reader say them again.
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function make(tag, className = "", ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

const isLost = () => now() - link.aliveAt > LOST_SECONDS;
const newestShown = () => Math.max(0, ...(state?.alarms ?? []).map((alarm) => alarm.id));
const pauseLeft = () => (isLost() ? Math.max(link.quietUntil - now(), 0) : (state?.pause_seconds ?? 0));

function causeOfLoss() {
  if (link.isRefused) return "The token is no longer valid; open the monitor's new address.";
  return now() - link.heardAt < 1 ? "Detection is stuck." : "The monitor does not answer.";
}

function show() {
  const lost = isLost();
  const isLive = !lost && Boolean(state) && now() - link.flowedAt < Math.max(LOST_SECONDS, 2 / scene.rate);
  if (!lost) link.quietUntil = 0;
  if (lost) showBanner(lostBanner(causeOfLoss(), now() - link.aliveAt, state?.alarms ?? []));
  else if (state) showBanner(liveBanner(state, isLive));
  if (lost) sound.follow(pauseLeft() ? null : "high", "lost");
  else sound.follow(state?.sound, newestShown());
  document.body.classList.toggle("stale", !isLive);
  showHeartRate(isLive);
  showScores(Object.entries(state?.scores ?? {}), isLive);
  showControls(lost);
}

function showBanner({ look, mark, headline, detail }) {
  $("banner").className = look;
  write($("mark"), mark);
  write($("headline"), headline);
  write($("detail"), detail);
  document.title = `${mark} ${headline} · phasewatch`;
}

function showHeartRate(isLive) {
  const rate = isLive && state.heart_rate;
  const alarm = rate && state.alarms.find((one) => one.active && RATE_ALARMS.includes(one.condition));
  write($("rate"), rate ? rate.toFixed(0) : "--");
  write($("limits"), state?.heart_rate_limits ? `(limits ${state.heart_rate_limits.join("–")})` : "");
  $("rate").dataset.alarm = alarm ? alarm.priority : "";
}

function showScores(scores, isLive) {
  const rows = $("scores");
  if (rows.children.length !== scores.length) {
    rows.replaceChildren(...scores.map(() => make("div", "score", make("span"), make("span"), make("div", "bar", make("i")))));
  }
  scores.forEach(([name, last], index) => {
    const score = isLive ? last : null;
    const [label, number, bar] = rows.children[index].children;
    rows.children[index].classList.toggle("over", score > 1);
    write(label, name);
    write(number, score === null ? "--" : `${score > 1 ? "▲ " : ""}${score.toFixed(2)}`);
    bar.firstChild.style.width = `${100 * Math.min(Math.max(score / SCORE_AT_FULL_BAR, 0), 1)}%`;
  });
}

function showControls(lost) {
  const left = Math.ceil(pauseLeft());
  const countdown = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
  write($("pause"), left ? `Paused ${countdown} · Resume` : "Pause sound");
  $("pause").classList.toggle("paused", left > 0);
  $("pause").disabled = !lost && !state;
  $("acknowledge").disabled = lost || !state?.alarms.some((alarm) => !alarm.acknowledged);
  const learning = state?.relearning;
  $("relearn").hidden = !learning;
  $("relearn").disabled = lost || Boolean(learning?.refusal);
  write($("relearn"), learning?.seconds_left ? "Learning…" : "Relearn");
  $("undo").hidden = !(learning?.seconds_left || learning?.learned);
  $("unmute").hidden = !sound.isBlocked;
  const troubles = Object.entries(state?.troubles ?? {}).map(([output, text]) => `${output}: ${text}`);
  if (failedPress && now() < failedPress.until) troubles.push(`Could not ${failedPress.action}; try again`);
  $("troubles").hidden = !troubles.length;
  write($("troubles"), `Warning. ${troubles.join(" · ")}`);
}

function showHistory() {
  const wanted = new Map(state.history.map((alarm) => [`${state.run} ${alarm.id} ${alarm.stage}`, alarm]));
  if (wanted.size === strips.size && [...wanted.keys()].every((key) => strips.has(key))) return;
  for (const key of strips.keys()) if (!wanted.has(key)) strips.delete(key);
  for (const [key, alarm] of wanted) if (!strips.has(key)) strips.set(key, historyItem(key, alarm));
  $("history").replaceChildren(...[...wanted.keys()].map((key) => strips.get(key).item));
}

function historyItem(key, alarm) {
  const canvas = make("canvas");
  const words = `${MARKS[alarm.priority]} ${timeOf(alarm)} ${nameOf(alarm)}`;
  const entry = { item: make("li", alarm.priority, words, canvas) };
  ask("GET", "strip", { id: alarm.id }).then(
    (strip) => (entry.draw = () => drawStrip(canvas, strip, scene.channels))(),
    () => strips.delete(key), // The next news asks again.
  );
  return entry;
}

// Samples come in batches. The pen trails them by a moment, so that it moves evenly.
function draw() {
  requestAnimationFrame(draw);
  const elapsed = now() - playhead.at;
  if (!sweep || elapsed < FRAME_SECONDS) return;
  const waiting = sweep.stop - playhead.sample;
  const pace = Math.max(0.8 * scene.rate, waiting / (1.5 * POLL_SECONDS));
  const earliest = sweep.stop - scene.columns * scene.step;
  playhead.sample = Math.min(Math.max(playhead.sample + pace * elapsed, earliest), sweep.stop);
  playhead.at = now();
  if (playhead.drawn === playhead.sample) return;
  playhead.drawn = playhead.sample;
  sweep.draw($("sweep"), playhead.sample);
  portrait.draw($("portrait"), playhead.sample);
}

function press(action, query) {
  failedPress = null;
  ask("POST", action, query).catch(() => (failedPress = { action, until: now() + 10 }));
}

function tick() {
  if (!link.isAsking && now() - link.askedAt > POLL_SECONDS) poll();
  show();
}

$("acknowledge").onclick = () => press("acknowledge", { id: newestShown(), run: state.run });
$("pause").onclick = () => {
  if (isLost()) link.quietUntil = pauseLeft() ? 0 : now() + SOUNDS.pause_seconds;
  else press(pauseLeft() ? "resume" : "pause");
};
$("relearn").onclick = () => press("relearn");
$("undo").onclick = () => press("undo-relearn");
$("more").onclick = () => {
  const next = sweep.firstLane + scene.lanes;
  setScene(scene, next < scene.channels.length ? next : 0);
};
new ResizeObserver(() => {
  playhead.drawn = null;
  for (const entry of strips.values()) entry.draw?.();
}).observe($("signal"));
new Worker("tick.js").onmessage = tick;
// The worker's script may fail to arrive, and that is just when the warning is needed.
setInterval(tick, 250);
tick();
draw();
