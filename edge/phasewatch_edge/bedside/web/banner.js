// What the banner says. Priority shows in words and in shapes as well as in colour.

import { $, write } from "./monitor.js";
import { brief, duration } from "./traces.js";

const NAMES = {
  vf: "Ventricular fibrillation",
  asystole: "Asystole",
  vt: "Ventricular tachycardia",
  bradycardia: "Bradycardia",
  tachycardia: "Tachycardia",
  changed: "Signal changed",
  af: "Atrial fibrillation",
  lead_off: "Lead off",
  no_heart: "No heartbeat seen yet",
  no_data: "No data",
  rate_mismatch: "Wrong sample rate",
};
const HINTS = {
  bradycardia: (limits) => limits && `Heart rate under ${limits[0]}`,
  tachycardia: (limits) => limits && `Heart rate over ${limits[1]}`,
};
const MOST_CHANNELS = 3;
export const MARKS = { high: "▲▲▲", medium: "◆◆", low: "●" };

export const nameOf = (alarm) => NAMES[alarm.cause] ?? NAMES[alarm.condition] ?? alarm.condition;
export const timeOf = (alarm) => new Date(alarm.time).toLocaleTimeString();

export const severityOf = ({ severity }) => (severity ? `severity ${brief(severity, 3)}` : "");
const riseOf = ({ low, high, envelope }) => `${envelope ? "its envelope at " : ""}${low}–${high} Hz`;

export function channelsOf({ channels, how, frequencies }) {
  const named = channels.slice(0, MOST_CHANNELS).map((name, at) => (how ? `${name}: ${how[at]}` : name));
  if (frequencies) named[0] = `${channels[0]}: ${frequencies.map(riseOf).join(" and ")} rose`;
  return named.join(", ") + (channels.length > MOST_CHANNELS ? ", …" : "");
}

export function standing(alarm) {
  if (alarm.replaced_by) return ` (gave way to ${nameOf({ condition: alarm.replaced_by }).toLowerCase()})`;
  if (alarm.acknowledged) return " (acknowledged)";
  return alarm.active ? "" : " (ended, not acknowledged)";
}

export const summary = (alarms) => alarms.map((alarm) => nameOf(alarm) + standing(alarm)).join(", ");
export const waiting = (headline, detail) => ({ look: "waiting", mark: "…", headline, detail });

export function lostBanner(cause, seconds, state) {
  const last = state?.alarms.length ? ` Last seen: ${summary(state.alarms)}.` : "";
  const detail = `${cause} Check the ${state?.subject ?? "monitor"}. Nothing for ${Math.floor(seconds)} s.${last}`;
  return { look: "lost", mark: "✕✕✕", headline: "CONNECTION LOST", detail };
}

// Green means watching, and nothing found.
function quietBanner({ status, samples, relearning, rate_note }, isFlowing) {
  if (status === "starting" && (isFlowing || !samples)) return waiting("Starting", "Not yet able to judge the signal");
  if (!isFlowing) return waiting("No new samples", "Nothing is being watched");
  if (relearning?.seconds_left) {
    return waiting("Learning a new normal", `Changes are not watched for ${duration(relearning.seconds_left)} more`);
  }
  return { look: "calm", mark: "✓", headline: "Watching", detail: ["No alarm", rate_note].filter(Boolean).join(" · ") };
}

// Standby silences alarms, and hides none.
function standbyBanner({ alarms, standby_seconds, standby_reminder, heart_rate_limits }) {
  const high = alarms.find((alarm) => alarm.priority === "high" && !alarm.acknowledged);
  const headline = high ? nameOf(high) + standing(high) : standby_reminder ? `for ${duration(standby_seconds)} now` : "alarms are silent";
  const parts = [alarms.length && `Silent, but recorded: ${summary(alarms)}`, `It ends when a good signal returns${heart_rate_limits ? ", or an arrest lasts 10 s" : ""}`];
  return { look: high ? "high" : "standby", mark: "❚❚", headline: `STANDBY: ${headline}`, detail: parts.filter(Boolean).join(" · ") };
}

export function liveBanner(state, isFlowing) {
  const { alarms, status, heart_rate_limits } = state;
  if (status === "standby") return standbyBanner(state);
  const quiet = quietBanner(state, isFlowing);
  if (!alarms.length) return quiet;
  // It may last for days, and must not hide that something is not watched.
  if (alarms[0].condition === "af" && quiet.look === "waiting") return { ...quiet, detail: `${quiet.detail} · Also: ${summary(alarms)}` };
  // A lesser alarm never takes the headline, even from one that is acknowledged.
  const isPeer = (alarm) => alarm.priority === alarms[0].priority && alarm.active === alarms[0].active;
  const first = alarms.find((alarm) => isPeer(alarm) && !alarm.acknowledged) ?? alarms[0];
  const others = alarms.filter((alarm) => alarm !== first);
  const hasNew = first.acknowledged && others.some((alarm) => !alarm.acknowledged);
  const parts = [
    first.active && HINTS[first.condition]?.(heart_rate_limits),
    `${first.priority.toUpperCase()} priority`,
    timeOf(first),
    channelsOf(first),
    severityOf(first),
    first.restored && first.active && "On before a restart, and no recovery seen since",
    others.length ? `${hasNew ? "NEW" : "Also"}: ${summary(others)}` : "",
    ...alarms.map((alarm) => alarm.advice),
  ];
  return {
    look: first.priority + (first.acknowledged ? " acknowledged" : ""),
    mark: MARKS[first.priority],
    headline: nameOf(first) + standing(first),
    detail: parts.filter(Boolean).join(" · "),
  };
}

export function showBanner({ look, mark, headline, detail }) {
  $("banner").className = look;
  write($("mark"), mark);
  write($("headline"), headline);
  write($("detail"), detail);
  document.title = `${mark} ${headline} · phasewatch`;
}
