// Asks the monitor for news five times a second, shows it, and passes on what is pressed.

import { keepAwake } from "./awake.js";
import { liveBanner, lostBanner, nameOf, showBanner } from "./banner.js";
import { $, ask, keepTicking, now, refusalOf, showButton, showPause, write } from "./monitor.js";
import { showNumbers } from "./numbers.js";
import { Portrait } from "./portrait.js";
import { Review, alarmItem } from "./review.js";
import { SOUNDS, Sound } from "./sound.js";
import { Spectrum } from "./spectrum.js";
import { Sweep } from "./sweep.js";

const POLL_SECONDS = 0.19;
const LOST_SECONDS = 2.2;
const FRAME_SECONDS = 0.045;
const GAINS = [1 / 8, 8];

let state, scene, sweep, portrait, failedPress, listed;
let [gain, isDim, newestSeen] = [1, false, 0];
const link = { askedAt: -Infinity, heardAt: now(), aliveAt: now(), flowedAt: -Infinity, quietUntil: 0 };
const playhead = { sample: 0, at: 0, drawn: null };
const sound = new Sound();
const review = new Review(() => ({ scene, state }));

async function poll() {
  const asked = sweep;
  Object.assign(link, { askedAt: now(), isAsking: true });
  const query = scene ? { scene: scene.name, since: sweep.stop, lane: sweep.firstTrace } : {};
  const reply = await ask("GET", "state", query).catch((error) => void (link.refusal = refusalOf(error)));
  link.isAsking = false;
  if (!reply || asked !== sweep) return;
  if (reply.scene) setScene(reply.scene);
  sweep.take(reply);
  portrait.take(reply);
  write($("legend"), portrait.legend);
  link.flowedAt = now() - (reply.sample_age_seconds ?? Infinity);
  state = reply;
  Object.assign(link, { heardAt: now(), aliveAt: now() - reply.idle_seconds, refusal: "" });
  show();
  showHistory();
}

function setScene(next, firstTrace = 0) {
  [scene, sweep, portrait] = [next, new Sweep(next, firstTrace), next.spectra.length ? new Spectrum(next) : new Portrait(next)];
  Object.assign(playhead, { sample: 0, drawn: null });
  $("more").hidden = scene.channels.length <= scene.lanes;
  write($("more"), `${firstTrace + 1}–${firstTrace + sweep.traces.length} of ${scene.channels.length} ›`);
}

const isLost = () => now() - link.aliveAt > LOST_SECONDS;
const newestShown = () => Math.max(0, ...(state?.alarms ?? []).map((alarm) => alarm.id));
const isUnacknowledged = () => state?.standby_reminder || state?.alarms.some((alarm) => !alarm.acknowledged);
const pauseLeft = () => (isLost() ? Math.max(link.quietUntil - now(), 0) : (state?.pause_seconds ?? 0));

const causeOfLoss = () => link.refusal || (now() - link.heardAt < 1 ? "Detection is stuck." : "The monitor does not answer.");

function show() {
  const lost = isLost();
  const isLive = !lost && Boolean(state) && now() - link.flowedAt < Math.max(LOST_SECONDS, 2 / scene.rate);
  if (!lost) link.quietUntil = 0;
  if (lost) showBanner(lostBanner(causeOfLoss(), now() - link.aliveAt, state));
  else if (state) showBanner(liveBanner(state, isLive));
  if (lost) sound.follow(pauseLeft() ? null : "high", "lost");
  else sound.follow(state?.sound ?? (state?.testing_sound ? "medium" : null), newestShown());
  document.body.classList.toggle("stale", !isLive);
  document.body.classList.toggle("dimmed", isDim && !lost && !isUnacknowledged());
  showControls(lost);
  if (!state) return;
  showNumbers(state, scene, isLive);
  write($("bed"), state.bed);
  write($("clock"), new Date(1000 * (state.time + now() - link.heardAt)).toLocaleTimeString([], { timeStyle: "short" }));
  // A new high alarm brings the live waveform back.
  if (state.alarms.some(({ id, priority }) => id > newestSeen && priority === "high")) review.close();
  newestSeen = newestShown();
}

function showControls(lost) {
  const [isStandby, { testing, tested_seconds }] = [state?.status === "standby", state?.notify ?? {}];
  showPause(pauseLeft());
  showButton("phone", testing ? "Sending…" : (tested_seconds ?? Infinity) < 10 ? "Sent ✓" : "Phone test", Boolean(testing));
  showButton("standby", isStandby ? "End standby" : "Standby", isStandby);
  showButton("patient", state?.subject === "patient" ? "New patient" : "Start afresh", false);
  showButton("look", review.isOpen ? "Back" : "Review", review.isOpen);
  showButton("dim", isDim ? "Brighten" : "Dim", false);
  for (const id of ["look", "relearn", "standby", "patient", "test", "phone"]) $(id).disabled = lost || !state;
  $("look").disabled &&= !review.isOpen;
  $("pause").disabled = !lost && !state;
  $("acknowledge").disabled = lost || !isUnacknowledged();
  $("relearn").hidden = !state?.relearning;
  $("phone").hidden = !state?.notify;
  $("unmute").hidden = !sound.isBlocked;
  const troubles = Object.entries(state?.troubles ?? {}).map(([output, text]) => `${output}: ${text}`);
  if (failedPress && now() < failedPress.until) troubles.push(failedPress.words);
  $("troubles").hidden = !troubles.length;
  write($("troubles"), `Warning. ${troubles.join(" · ")}`);
}

function showHistory() {
  const key = JSON.stringify([state.run, state.history.map(({ id, ended }) => [id, ended])]);
  if (key === listed) return;
  listed = key;
  $("history").replaceChildren(...state.history.map((alarm) => alarmItem(alarm, (one) => review.showAlarm(one))));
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
  sweep.draw($("sweep"), playhead.sample, gain);
  portrait.draw($("portrait"), playhead.sample);
}

function press(action, query) {
  failedPress = null;
  ask("POST", action, query).catch(({ status, message }) => {
    failedPress = { words: status ? message : "That did not reach the monitor; try again", until: now() + 10 };
  });
}

function zoom(factor) {
  gain = Math.min(Math.max(gain * factor, GAINS[0]), GAINS[1]);
  for (const trace of sweep?.traces ?? []) trace.range = null;
  playhead.drawn = null;
}

// The browser's own dialogs would stop the page, and with it the sound.
function offer(sheet, action) {
  $(sheet).hidden = false;
  $(sheet).querySelector(".cancel").onclick = () => ($(sheet).hidden = true);
  $(sheet).onsubmit = (event) => {
    event.preventDefault();
    $(sheet).hidden = true;
    action();
  };
}

function confirmFirst(question, answer, action, query) {
  write($("question"), question);
  write($("answer"), answer);
  offer("asking", () => press(action, query));
}

function tick() {
  if (!link.isAsking && now() - link.askedAt > POLL_SECONDS) poll();
  review.tick();
  show();
}

const actions = {
  acknowledge: () => press("acknowledge", { id: newestShown(), run: state.run }),
  pause: () => {
    if (isLost()) link.quietUntil = pauseLeft() ? 0 : now() + SOUNDS.pause_seconds;
    else press(pauseLeft() ? "resume" : "pause");
  },
  more: () => {
    const next = sweep.firstTrace + scene.lanes;
    setScene(scene, next < scene.channels.length ? next : 0);
  },
  limits: () => {
    [$("low").value, $("high").value] = state.heart_rate_limits;
    offer("setting", () => press("limits", { low: $("low").valueAsNumber, high: $("high").valueAsNumber }));
  },
  patient: () =>
    confirmFirst(`Forget this ${state.subject}'s recording, trends and settings? The log keeps the alarms and their strips.`, "Yes, start afresh", "new-patient"),
  standby: () => {
    const [high, seen] = [state.alarms.find((alarm) => alarm.priority === "high"), { id: newestShown() }];
    if (state.status === "standby") press("end-standby");
    else if (high) confirmFirst(`There is a high alarm: ${nameOf(high)}. Silence it, and those that follow?`, "Yes, stand by", "standby", seen);
    else press("standby", seen);
  },
  relearn: () => press("relearn"),
  undo: () => press("undo-relearn"),
  test: () => press("test-sound"),
  phone: () => press("test-notify"),
  look: () => review.back(),
  dim: () => (isDim = !isDim),
  larger: () => zoom(2),
  smaller: () => zoom(1 / 2),
};
for (const [id, action] of Object.entries(actions)) $(id).onclick = action;
new ResizeObserver(() => (playhead.drawn = null)).observe($("signal"));
keepAwake();
keepTicking(tick);
draw();
