"""What alarms are called in a line of text. The page has its own words, in web/banner.js."""

from collections.abc import Mapping, Sequence
from typing import Any

from phasewatch_edge.bedside.alarms.table import is_af_alone
from phasewatch_edge.channels import Channel, described
from phasewatch_edge.durations import duration
from phasewatch_edge.engine.runner import Runner
from phasewatch_edge.events import Alarm, Relearning, Rise
from phasewatch_edge.link.messages import FAULTS

# By cause, or else by condition.
_MEANINGS = {
    "vf": "ventricular fibrillation or flutter",
    "asystole": "no heartbeat",
    "vt": "ventricular tachycardia, a run of fast ventricular beats",
    "bradycardia": "the heart rate is under its low limit",
    "tachycardia": "the heart rate is over its high limit",
    "changed": "the signal no longer behaves like its baseline",
    "af": "atrial fibrillation, an irregular heartbeat",
    "lead_off": "an electrode is off, or the signal is stuck",
    "no_heart": "no heartbeat has been seen yet; check the patient and the electrodes",
    "no_data": "no valid samples are arriving, so nothing is being watched",
    "rate_mismatch": "the source's rate is not the one it was said to have",
}
_HOW = {
    "level up": "is higher in level",
    "level down": "is lower in level",
    "size up": "is larger in size",
    "size down": "is smaller in size",
    "pattern": "has another pattern",
}
_MOST_NAMED = 3
_LATE_SECONDS = 30
# The cause of each technical alarm, unless the link knows better, and what to do about it.
_ADVICE = {
    "lead_off": "An electrode or sensor is loose, or its signal is stuck or too noisy to read. "
    "Check the electrodes and the cable.",
    "no_heart": "No beat has been found since the start. Check the patient and the electrodes.",
    "no_data": "No valid samples are arriving. Check the board's power and its cable.",
    "rate_mismatch": "Samples arrive at another rate than was stated, so times and heart rates "
    "are wrong. Check --rate and the board.",
}
_RELEARNING = {
    "started": "learning what comes next as normal; `changed` is not watched until that is done",
    "finished": "learned, and watching again",
    "abandoned": "stopped, with nothing learned",
    "undone": "the state learned last is forgotten",
}


def meaning(alarm: Alarm) -> str:
    if not alarm.how:
        return _MEANINGS[alarm.cause or alarm.condition]
    parts = [f"{name} {_HOW[how]}" for name, how in zip(alarm.channels, alarm.how, strict=True)]
    if alarm.frequencies:
        parts[0] = f"{alarm.channels[0]} rose {' and '.join(map(_rise_text, alarm.frequencies))}"
    more = len(parts) - _MOST_NAMED
    return ", ".join(parts[:_MOST_NAMED]) + (f", and {more} more" if more > 0 else "")


def message_text(record: Mapping[str, Any], subject: str, seconds_late: float) -> str:
    """For someone who is away from the bed."""
    if record["event"] == "test":
        return f"{record['bed']}: this is a test of phasewatch's alarms"
    known = {name: record[name] for name in ("cause", "channels", "how") if name in record}
    words = meaning(Alarm(record["state"], record["condition"], 0, 0.0, **known))
    if (record["condition"], subject) == ("lead_off", "machine"):
        words = "a sensor is stuck at one value"
    late = f" ({duration(seconds_late)} ago)" if seconds_late >= _LATE_SECONDS else ""
    if record["state"] == "cleared":
        return f"{record['bed']}: {record['condition']} has ended{late}"
    start = "STILL ON" if record["event"] == "reminder" else "ALARM"
    alarm = f"{record['condition']}: {words}{late}"
    return f"{record['bed']}: {start}, {record['priority']} priority. {alarm}"


def successor_text(condition: str) -> str:
    return "a further change" if condition == "changed" else condition


def _rise_text(rise: Rise) -> str:
    where = f"{'in its envelope ' * rise.envelope}at {rise.low:g} to {rise.high:g} Hz"
    return f"{where} ({rise.ratio:.1f} times near {rise.peak:g} Hz)"


def advice(alarm: Mapping[str, Any], notices: Mapping[str, str], subject: str) -> dict[str, str]:
    """The field that a technical alarm adds to a bed's state."""
    if alarm["kind"] != "technical":
        return {}
    causes = [cause for cause, condition in FAULTS.items() if condition == alarm["condition"]]
    causes[1:1] = ["overdue"] * (alarm["condition"] == "no_data")
    if known := next(filter(None, map(notices.get, reversed(causes))), ""):
        return {"advice": f"{known[0].upper()}{known[1:]}."}
    if (alarm["condition"], subject) == ("lead_off", "machine"):
        return {"advice": "A sensor is stuck at one value. Check it and its cable."}
    return {"advice": _ADVICE[alarm.get("cause") or alarm["condition"]]}


def summary_of(state: Mapping[str, Any]) -> str:
    """A bed's state in a few words."""
    alarms = ", ".join(alarm["condition"] + _standing(alarm) for alarm in state["alarms"])
    if state["status"] == "standby":
        return f"STANDBY, alarms are silent: {alarms or 'none'}"
    if state["status"] == "starting" and is_af_alone(state["alarms"]):
        return f"starting, and ALARM: {alarms}"
    return f"ALARM: {alarms}" if alarms else str(state["status"])


def watched_text(runner: Runner, channels: Sequence[Channel]) -> str:
    """What is watched, and for which alarms."""
    conditions = []
    if limits := runner.heart_rate_limits:
        conditions += ["vf", "asystole", "vt", "a heart rate outside {:g} to {:g}".format(*limits)]
    if runner.watches_af:
        conditions += ["af"]
    if runner.pipeline.change.units:
        conditions += ["any change from its baseline"]
    return f"{described(channels)} at {runner.rate:g} Hz, for {', '.join(conditions)}"


def relearning_text(step: Relearning) -> str:
    why = f" ({step.cause})" if step.state == "abandoned" else ""
    return _RELEARNING[step.state] + why


def _standing(alarm: Mapping[str, Any]) -> str:
    if successor := alarm.get("replaced_by"):
        return f" (gave way to {successor_text(successor)})"
    if not alarm["active"]:
        return " (ended, not acknowledged)"
    notes = [_MEANINGS[alarm["cause"]]] if alarm.get("cause") else []
    notes += ["acknowledged"] if alarm["acknowledged"] else []
    return f" ({'; '.join(notes)})" if notes else ""
