// What the banner says. Priority shows in words and in shapes as well as in colour.

const NAMES = {
  vf: "Ventricular fibrillation",
  asystole: "Asystole",
  vt: "Ventricular tachycardia",
  bradycardia: "Bradycardia",
  tachycardia: "Tachycardia",
  changed: "Signal changed",
  lead_off: "Lead off",
  no_heart: "No heartbeat seen yet",
  no_data: "No data",
  rate_mismatch: "Wrong sample rate",
};
const HINTS = {
  bradycardia: (limits) => limits && `Heart rate under ${limits[0]}`,
  tachycardia: (limits) => limits && `Heart rate over ${limits[1]}`,
  no_heart: () => "Check the patient and the electrodes",
};
export const MARKS = { high: "▲▲▲", medium: "◆◆", low: "●" };

export const nameOf = (alarm) => NAMES[alarm.cause] ?? NAMES[alarm.condition] ?? alarm.condition;
export const timeOf = (alarm) => new Date(alarm.time).toLocaleTimeString();

function standing(alarm) {
  if (alarm.replaced_by) return ` (gave way to ${nameOf({ condition: alarm.replaced_by }).toLowerCase()})`;
  if (alarm.acknowledged) return " (acknowledged)";
  return alarm.active ? "" : " (ended, not acknowledged)";
}

const summary = (alarms) => alarms.map((alarm) => nameOf(alarm) + standing(alarm)).join(", ");

export function lostBanner(cause, seconds, alarms) {
  const last = alarms.length ? ` Last seen: ${summary(alarms)}.` : "";
  const detail = `${cause} Check the patient. Nothing for ${Math.floor(seconds)} s.${last}`;
  return { look: "lost", mark: "✕✕✕", headline: "CONNECTION LOST", detail };
}

export function liveBanner({ alarms, samples, heart_rate_limits, relearning }, isFlowing) {
  if (!alarms.length) {
    if (isFlowing && relearning?.seconds_left) {
      return { look: "waiting", mark: "…", headline: "Learning a new normal", detail: "Changes are not watched" };
    }
    if (isFlowing) return { look: "calm", mark: "✓", headline: "Watching", detail: "No alarm" };
    const headline = samples ? "No new samples" : "Waiting for the signal";
    return { look: "waiting", mark: "…", headline, detail: "Nothing is being watched" };
  }
  // A lesser alarm never takes the headline, even from one that is acknowledged.
  const isPeer = (alarm) => alarm.priority === alarms[0].priority && alarm.active === alarms[0].active;
  const first = alarms.find((alarm) => isPeer(alarm) && !alarm.acknowledged) ?? alarms[0];
  const others = alarms.filter((alarm) => alarm !== first);
  const hasNew = first.acknowledged && others.some((alarm) => !alarm.acknowledged);
  const parts = [
    first.active && HINTS[first.cause ?? first.condition]?.(heart_rate_limits),
    `${first.priority.toUpperCase()} priority`,
    timeOf(first),
    first.channels.slice(0, 3).join(", ") + (first.channels.length > 3 ? ", …" : ""),
    others.length ? `${hasNew ? "NEW" : "Also"}: ${summary(others)}` : "",
  ];
  return {
    look: first.priority + (first.acknowledged ? " acknowledged" : ""),
    mark: MARKS[first.priority],
    headline: nameOf(first) + standing(first),
    detail: parts.filter(Boolean).join(" · "),
  };
}
