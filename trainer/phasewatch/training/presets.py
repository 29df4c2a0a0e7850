"""Defaults for each kind of signal."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from phasewatch.settings import check_range
from phasewatch_edge.channels import Channel, is_ecg
from phasewatch_edge.engine.state.change.tolerance import WIDEST
from phasewatch_edge.errors import InputError


@dataclass(frozen=True)
class Tuning:
    """The options named `changed.NAME`. Times are in seconds."""

    persistence: float = 0.0  # How long the plainest change must last.
    hold: float = 0.0  # The calm that ends an alarm.
    relapse: float | None = None  # An alarm that returns within this time comes in bursts.
    tolerance: float = 3.0  # The most that a bursty sensor's limits widen as its alarms recur.
    drift: float | None = None  # The drift trackers' memory; 0 turns them off.
    drift_period: float = 0.0  # A time that always holds the signal's full swing, if known.
    drift_in_alarm: float = 0.0  # How much the trackers still learn during an alarm.
    smoothing: float | None = None  # Of the paper's thresholds.
    lesson: float | None = None  # How long relearning takes.

    def __post_init__(self) -> None:
        for name in (
            "persistence",
            "hold",
            "relapse",
            "drift",
            "drift_period",
            "smoothing",
            "lesson",
        ):
            check_range(name, getattr(self, name), 0, 1e12)
        check_range("tolerance", self.tolerance, 1, WIDEST)
        check_range("drift_in_alarm", self.drift_in_alarm, 0, 1)


@dataclass(frozen=True)
class Preset:
    name: str
    detectors: tuple[str, ...]
    highest_rate: float = float("inf")  # A faster signal is converted down to this.
    lowest_rate: float = 0.0
    highpass: float = 0.0
    lowpass: float = 0.0
    notches: tuple[float, ...] = ()
    shortest_baseline: float = 0.0  # Seconds.
    settings: Mapping[str, object] = field(default_factory=dict)


PRESETS = {
    "ecg": Preset(
        "ecg",
        ("attractor",),
        highest_rate=62.5,
        lowest_rate=60.0,
        highpass=3.0,
        lowpass=20.0,
        notches=(50.0, 60.0),
        shortest_baseline=20.0,
        settings={
            "changed.persistence": 2.5,
            "changed.hold": 2.0,
            "changed.drift": 30.0,
            "changed.drift_period": 2.0,
            "changed.drift_in_alarm": 1.0,
            "changed.smoothing": 1.0,
            "changed.lesson": 60.0,
            "attractor.max_nodes": 1024,
            "template.watch": "distance",
            "insync.watch": "insync,detail",
        },
    ),
    "eeg": Preset(
        "eeg",
        ("sde",),
        highest_rate=128.0,
        lowest_rate=8.0,
        highpass=0.5,
        lowpass=40.0,
        notches=(50.0, 60.0),
        shortest_baseline=10.0,
        settings={
            "changed.persistence": 2.5,
            "changed.hold": 10.0,
            "changed.relapse": 60.0,
            "changed.drift": 600.0,
            "changed.smoothing": 1.0,
            "changed.lesson": 60.0,
            "sde.inputs": "amplitudes",
            "sde.muscle": 1.0,
            "insync.watch": "insync,detail",
        },
    ),
    "vibration": Preset(
        "vibration",
        ("spectrum",),
        lowest_rate=50.0,
        highpass=0.5,
        shortest_baseline=1.0,
        # Wear is a slow drift, so none is followed.
        settings={"changed.hold": 0.2, "changed.relapse": 2.0, "changed.drift": 0.0},
    ),
    "generic": Preset("generic", ("range", "linear", "window", "template", "insync")),
}
# A signal of no other kind that is sampled faster than this is taken for a vibration or a sound.
_FASTEST_GENERIC = 1000.0

_SITE = r"(fp|af|fc|ft|cp|tp|po|[fctpo])([0-9]|10|z)"
_SCALP_ONLY = re.compile(r"fp[12z]|af[3478z]|tp(9|10)|[cp]z")
_EEG_NAME = re.compile(rf"(?<![a-z])eeg|^{_SITE}-({_SITE}|[am][12]|ref|le)$")


def is_eeg(channel: Channel) -> bool:
    name = channel.name.strip().lower()
    in_microvolts = channel.unit.casefold() in ("uv", "μv")
    return bool(_EEG_NAME.search(name) or (in_microvolts and re.fullmatch(_SITE, name)))


def eeg_columns(channels: Sequence[Channel]) -> list[int]:
    """P1 and T2 may be a machine's. Several sites, one of them only a scalp's, need no unit."""
    names = [channel.name.strip().lower().removeprefix("raw_") for channel in channels]
    sites = [column for column, name in enumerate(names) if re.fullmatch(_SITE, name)]
    is_montage = len(sites) > 1 and any(_SCALP_ONLY.fullmatch(names[column]) for column in sites)
    return [at for at, one in enumerate(channels) if is_eeg(one) or (is_montage and at in sites)]


def choose_preset(
    name: str | None,
    channels: Sequence[Channel],
    rate: float,
    detectors: Iterable[str] = (),
    seconds: float = math.inf,
) -> Preset:
    """The preset asked for, or the one that the channels' names or their rate make plain.

    `detectors` are those that the user has named or set, and `seconds` is the baseline's length.
    """
    if name is None:
        is_fast = rate > _FASTEST_GENERIC and set(detectors) <= {"spectrum", "changed"}
        is_fast &= seconds >= PRESETS["vibration"].shortest_baseline
        kinds = {"eeg": eeg_columns(channels), "ecg": any(map(is_ecg, channels))}
        plain = (kind for kind, is_it in (kinds | {"vibration": is_fast}).items() if is_it)
        name = next((kind for kind in plain if rate >= PRESETS[kind].lowest_rate), "generic")
    if name not in PRESETS:
        raise InputError(f"there is no preset {name!r}; choose from {', '.join(PRESETS)}")
    if rate < PRESETS[name].lowest_rate:
        raise InputError(
            f"the {name} preset needs at least {PRESETS[name].lowest_rate:g} Hz, "
            f"not {rate:g}; check --rate, or use --preset generic"
        )
    return PRESETS[name]


def default_columns(preset: Preset, channels: Sequence[Channel]) -> list[int]:
    """The first ECG lead, every EEG channel, or everything."""
    columns = list(range(len(channels)))
    if preset.name == "ecg":
        return [next((column for column in columns if is_ecg(channels[column])), 0)]
    if preset.name == "eeg":
        return eeg_columns(channels) or columns
    return columns
