"""What is known of each bed, and which is the most urgent."""

import re
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from phasewatch.ward.payloads import read_payload
from phasewatch_edge.bedside.alarms.table import PRIORITIES, Record, is_af_alone, is_unwatched
from phasewatch_edge.bedside.mqtt.settings import LONGEST_NAME
from phasewatch_edge.events import RHYTHM_CONDITIONS

MOST_BEDS, MOST_LISTED, MOST_TRACES = 5000, 200, 80
LOST_SECONDS = 6.5  # Three heartbeats.
_TRACE_SECONDS = 2.0
# The most urgent first. `lost` is not watched, as far as the ward can tell.
_LOOKS = ("high", "lost", "medium", "low", "standby", "waiting", "calm")


@dataclass
class _Bed:
    order: list[str]
    heard_at: float  # Its last heartbeat, or else when it was first heard of.
    state: Record | None = None
    beat: Record | None = None
    trace: Record | None = None
    traced_at: float = 0.0
    is_offline: bool = False
    whole_at: float = 0.0  # When a heartbeat last came, and agreed with the state.
    agrees: bool = False


class Beds:
    """One thread takes messages, and any may read."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._beds: dict[str, _Bed] = {}
        self._raises: dict[tuple[str, str, int], Record] = {}  # By bed, run and id, oldest first.
        self._is_full = False
        self.without_state: set[str] = set()  # Those whose state should be asked for again.

    def take(self, name: str, topic: str, payload: bytes, *, is_retained: bool = False) -> None:
        fields = None if topic == "status" else read_payload(topic, payload)
        with self._lock:
            if not payload:  # Someone has removed what the broker kept of it.
                self._beds.pop(name, None)
            elif (topic in ("state", "status") or not is_retained) and (bed := self._bed(name)):
                if topic == "status":
                    bed.is_offline = payload != b"online"
                elif topic == "state":
                    self._take_state(name, bed, fields)
                elif fields:
                    self._take_news(name, bed, topic, fields)

    def state(self, first_trace: int) -> Record:
        """Traces are given for some beds only, from that place in the order."""
        with self._lock:
            now, raises = self._clock(), list(self._raises.values())
            tiles = [(_tile(name, bed, now), bed) for name, bed in self._beds.items()]
        tiles.sort(key=lambda pair: (_rank(pair[0]), pair[1].order))
        for tile, bed in tiles[first_trace : first_trace + MOST_TRACES]:
            is_blind = any(
                one["active"] and one["condition"] == "no_data" for one in tile["alarms"]
            )
            if not (tile["lost"] or is_blind) and now - bed.traced_at < _TRACE_SECONDS:
                tile["trace"] = bed.trace
        return {"beds": [tile for tile, _ in tiles], "history": raises[::-1], "full": self._is_full}

    def _bed(self, name: str) -> _Bed | None:
        if name not in self._beds and len(name) <= LONGEST_NAME:
            self._is_full = len(self._beds) >= MOST_BEDS
            if not self._is_full:
                # Bed 9 comes before bed 10.
                order = [
                    part.rjust(20, "0") if part.isdecimal() else part
                    for part in re.split(r"([0-9]+)", name.casefold())
                ]
                self._beds[name] = _Bed(order, self._clock(), whole_at=self._clock())
        return self._beds.get(name)

    def _take_state(self, name: str, bed: _Bed, state: Record | None) -> None:
        bed.state = state
        if not (state and bed.beat and bed.beat["run"] == state["run"]):
            bed.agrees = False
        if state:
            for alarm in reversed(state["alarms"]):
                self._list(name, state["run"], alarm)

    def _take_news(self, name: str, bed: _Bed, topic: str, fields: Record) -> None:
        if topic == "trace":
            bed.trace, bed.traced_at = fields, self._clock()
        elif topic == "event":
            if fields["raised"]:
                self._list(name, fields["run"], fields["raised"])
        else:
            bed.beat, bed.heard_at, bed.is_offline = fields, self._clock(), False
            bed.agrees = _agrees(fields, bed.state)
            if bed.agrees:
                bed.whole_at = bed.heard_at
            else:
                self.without_state.add(name)

    def _list(self, name: str, run: str, alarm: Record) -> None:
        """A run of lesser alarms must not push out the one that mattered."""
        listed = {
            key: alarm[key] for key in ("condition", "cause", "priority", "time") if key in alarm
        }
        self._raises.setdefault((name, run, alarm["id"]), listed | {"bed": name})
        if len(self._raises) > MOST_LISTED:
            older = list(self._raises.items())[: MOST_LISTED * 3 // 4]
            del self._raises[min(older, key=lambda pair: -PRIORITIES.index(pair[1]["priority"]))[0]]


def _agrees(beat: Record, state: Record | None) -> bool:
    if not state or state["run"] != beat["run"]:
        return False
    first = state["alarms"][0]["condition"] if state["alarms"] else None
    return bool(beat.get("alarm", first) == first)


def _tile(name: str, bed: _Bed, now: float) -> Record:
    state, lost = bed.state or {}, ""
    if bed.is_offline:
        lost = "offline"
    elif now - bed.whole_at > LOST_SECONDS:
        lost = "silent" if now - bed.heard_at > LOST_SECONDS else "unreadable"
    alarms, is_live = state.get("alarms", []), bed.agrees and not lost
    beat = bed.beat if is_live and bed.beat else {}
    numbers = {} if is_unwatched(alarms) else beat
    values = numbers.get("values", {})
    named = [one for alarm in alarms for one in alarm["channels"] if one in values]
    shown = next(iter([*named, *values]), None)
    return {
        "bed": name,
        "run": state.get("run"),
        "look": _look(state, beat, lost),
        "lost": lost,
        "status": state.get("status") if is_live else None,
        "alarms": alarms,
        "sound": state.get("sound"),
        "paused": state.get("paused", False),
        "relearning": state.get("relearning", False),
        "troubles": state.get("troubles", ""),
        "heart_rate": numbers.get("heart_rate"),
        "severity": numbers.get("severity"),
        "value": None if shown is None else [shown, *values[shown]],
    }


def _look(state: Record, beat: Record, lost: str) -> str:
    """Only a heartbeat and a state that both say "watching" are calm."""
    priority = state["alarms"][0]["priority"] if state.get("alarms") else None
    if lost:
        return "lost"
    if state.get("status") == "standby":
        return "high" if priority == "high" else "standby"
    is_watching = state.get("status") == beat.get("status") == "watching"
    if is_watching and not state["relearning"]:
        return priority or "calm"
    return priority if priority and not is_af_alone(state["alarms"]) else "waiting"


def _rank(tile: Record) -> tuple[int, bool, bool, int]:
    """A bed that was lost during a high alarm stays among those."""
    first = tile["alarms"][0] if tile["alarms"] else {}
    look = "high" if first.get("priority") == "high" and first["active"] else tile["look"]
    if look == "low" and is_af_alone(tile["alarms"]) and first["acknowledged"]:
        look = "calm"  # First among those, and after any bed that is not watched.
    rhythms = [*RHYTHM_CONDITIONS, first.get("condition")]
    gravity = rhythms.index(first.get("condition"))
    return _LOOKS.index(look), not first.get("active"), first.get("acknowledged", False), gravity
