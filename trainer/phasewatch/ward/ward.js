// Asks for news of the beds, shows the most urgent first, and sounds as they do.

import { keepAwake } from "./awake.js";
import { MARKS, nameOf, showBanner, standing, timeOf, waiting } from "./banner.js";
import { $, ask, keepTicking, make, now, refusalOf, showPause, write } from "./monitor.js";
import { SOUNDS, Sound } from "./sound.js";
import { firstInSight, showTiles } from "./tiles.js";

const POLL_SECONDS = 0.35;
const LOST_SECONDS = 4;
const TEST_SECONDS = 1.5;
const PRIORITIES = ["high", "medium", "low"];
const COUNTED = { high: "in high alarm", lost: "not watched", medium: "in medium alarm", low: "in low alarm", standby: "in standby", waiting: "not ready", calm: "watched with no alarm" };

let [state, beds, shown, listed] = [null, [], null, ""];
let [quietUntil, testUntil, news] = [0, 0, 0];
// What has been heard here already, and the lost beds that someone has silenced here.
let [heard, silenced] = [new Set(), new Set()];
const link = { askedAt: -Infinity, heardAt: now() };
const sound = new Sound();

async function poll() {
  Object.assign(link, { askedAt: now(), isAsking: true });
  const reply = await ask("GET", "state", { traces: firstInSight() }, LOST_SECONDS).catch((error) => void (link.refusal = refusalOf(error)));
  link.isAsking = false;
  if (!reply) return;
  state = reply;
  Object.assign(link, { heardAt: now(), refusal: "" });
  show();
}

// Why no bed can be seen, if that is so.
function blindness() {
  if (now() - link.heardAt > LOST_SECONDS) return ["CONNECTION LOST", link.refusal || "The ward's server does not answer."];
  return state?.broker_trouble ? ["BROKER LOST", `Cause: ${state.broker_trouble}.`] : null;
}

const unseen = (bed) => ({ ...bed, look: "lost", lost: "unseen", heart_rate: null, severity: null, value: null, trace: null });
const wasHigh = ({ alarms }) => alarms[0]?.priority === "high";

// Each cause of sound, by a key that is new when the cause is, with its priority.
function causesOfSound(blind) {
  if (blind) return [["blind", "high"]];
  return beds.flatMap((bed) => {
    if (bed.lost) return silenced.has(bed.bed) ? [] : [[`lost ${bed.bed}`, wasHigh(bed) ? "high" : "medium"]];
    const newest = Math.max(0, ...bed.alarms.filter(({ priority }) => priority === bed.sound).map(({ id }) => id));
    return bed.sound ? [[`${bed.run} ${newest} ${bed.bed}`, bed.sound]] : [];
  });
}

// A new cause sounds at once, if it is as urgent as any. A new high one also ends a pause.
function followSound(blind) {
  const causes = causesOfSound(blind);
  const priority = PRIORITIES.find((one) => causes.some((cause) => cause[1] === one));
  const fresh = causes.filter(([key]) => !heard.has(key)).map((cause) => cause[1]);
  heard = new Set(causes.map(([key]) => key));
  if (fresh.includes(priority)) news++;
  if (fresh.includes("high")) {
    quietUntil = 0;
    $("beds").scrollTo(0, 0);
  }
  sound.follow(now() < testUntil && !priority ? "medium" : now() < quietUntil ? null : priority, news);
}

function bannerOf(blind) {
  if (blind) return { look: "lost", mark: "✕✕✕", headline: blind[0], detail: `No bed can be seen from here. ${blind[1]}` };
  if (!beds.length) return waiting("No beds yet", "Start each monitor with --mqtt and this broker's address");
  const counts = Object.entries(COUNTED).map(([look, words]) => [beds.filter((bed) => bed.look === look).length, words]);
  const detail = counts.flatMap(([count, words]) => (count ? `${count} ${words}` : [])).join(" · ");
  // A bed that is known to be gone leaves the headline to any other that needs it.
  const first = beds.find((bed) => bed.look !== "calm" && !silenced.has(bed.bed)) ?? beds[0];
  const [{ look, lost, status, alarms: [alarm] }, name] = [first, `\u2068${first.bed}\u2069`];
  if (lost) return { look: silenced.has(first.bed) ? "lost acknowledged" : "lost", mark: "✕✕✕", headline: `${name}: not watched`, detail };
  if (look === "calm") return { look, mark: "✓", headline: `Watching all ${beds.length}`, detail };
  if (look === "standby") return { look, mark: "❚❚", headline: `${name}: standby`, detail };
  if (look === "waiting") return waiting(`${name}: not ready`, detail);
  const headline = `${name}: ${status === "standby" ? "STANDBY, " : ""}${nameOf(alarm)}${standing(alarm)}`;
  return { look: look + (first.alarms.every((one) => one.acknowledged) ? " acknowledged" : ""), mark: MARKS[look], headline, detail };
}

function showHistory() {
  if (listed === (listed = JSON.stringify(state.history))) return;
  const item = (alarm) => make("li", alarm.priority, `${MARKS[alarm.priority]} ${timeOf(alarm)} `, make("bdi", "", alarm.bed), `: ${nameOf(alarm)}`);
  $("history").replaceChildren(...state.history.map(item));
}

function show() {
  const blind = blindness();
  if (state && (shown?.state !== state || shown.isBlind !== Boolean(blind))) {
    shown = { state, isBlind: Boolean(blind) };
    beds = blind ? state.beds.map(unseen) : state.beds;
    silenced = new Set(beds.flatMap(({ bed, lost }) => (lost && silenced.has(bed) ? bed : [])));
    showTiles(beds);
    showHistory();
    write($("bed"), state.ward);
    $("troubles").hidden = !state.full;
  }
  if (state || blind) showBanner(bannerOf(blind));
  followSound(blind);
  showPause(Math.max(quietUntil - now(), 0));
  $("acknowledge").disabled = Boolean(blind) || !beds.some(({ bed, lost }) => lost && !silenced.has(bed));
  $("unmute").hidden = !sound.isBlocked;
  if (state) write($("clock"), new Date(1000 * (state.time + now() - link.heardAt)).toLocaleTimeString([], { timeStyle: "short" }));
}

$("pause").onclick = () => (quietUntil = now() < quietUntil ? 0 : now() + SOUNDS.pause_seconds);
$("acknowledge").onclick = () => (silenced = new Set(beds.flatMap(({ bed, lost }) => (lost ? bed : []))));
$("test").onclick = () => (testUntil = now() + TEST_SECONDS);
keepAwake();
keepTicking(() => {
  if (!link.isAsking && now() - link.askedAt > POLL_SECONDS) poll();
  show();
});
