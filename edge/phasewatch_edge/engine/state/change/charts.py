"""The blocks behind `changed`: detectors, and the control charts that weigh their statistics."""

import math
from importlib import import_module

from phasewatch_edge.engine.blocks import Block, Floats, Ints, packed_size
from phasewatch_edge.engine.fields import LARGEST, Fields
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.engine.state.change.homecoming import Homecoming, new_homecoming
from phasewatch_edge.engine.state.change.lessons import Lessons, new_lessons
from phasewatch_edge.engine.state.change.profile import Profile, Usual, new_profile
from phasewatch_edge.engine.state.signal.drift import Drift, load_drift
from phasewatch_edge.engine.state.signal.front_end import FrontEnd
from phasewatch_edge.limits import MAX_CHANNELS, patience_samples

_MAX_STATE_BYTES = 256 << 20
_MAX_CHARTS = 32


class Chart(Block):
    """value = keep * value + evidence - drain, held between 0 and the ceiling.

    Evidence is 0 up to `low` and rises evenly to 1 at `high`. The one form covers exponential
    smoothing (no drain), CUSUM (keep 1) and a plain threshold (keep 0).
    """

    statistic: int
    sign: float
    low: float
    high: float
    keep: float
    drain: float
    threshold: float
    ceiling: float
    rise: float  # The most that one step may add.
    usual: float  # The baseline's mean evidence; NaN if an alarm is not to hasten its fall.
    value: float = 0.0
    lately: float = 0.0  # The mean evidence since the value was last 0, and over how many steps.
    steps: float = 0.0


class Unit(Block):
    """One detector on its channels."""

    kind: int
    state: Block
    channels: Ints
    frame: Floats
    statistics: Floats
    charts: list[Chart]
    memory: int
    # Up by one for a step that it could not judge, down by one for a step that it could.
    blindness: int = 0


class Change(Block):
    front: FrontEnd
    drifts: list[Drift]  # One a channel, or none.
    units: list[Unit]
    scores: Floats  # Each unit's highest chart, as a share of its threshold.
    peaks: Floats  # The highest of those since the objection that raised `changed`.
    blind_units: Ints
    profile: Profile
    lessons: Lessons
    homecoming: Homecoming
    release: float
    hold: int
    patience: int
    calm: int = 0
    waiting: int = 0  # Steps since an objection that a learned state may yet explain.
    on: int = 0  # For how many steps.
    blind: int = 0


def statistic_names(detector: str) -> tuple[str, ...]:
    names: tuple[str, ...] = import_module(
        f"phasewatch_edge.engine.state.change.{detector}"
    ).STATISTICS
    return names


def load_change(fields: Fields, front: FrontEnd, rate: float, usual: Usual) -> Change:
    decision, channels = fields.map("decision"), len(front.lanes)
    units, size = [], 0
    for entry in fields.maps("detectors", least=0, most=len(NAMES) * MAX_CHANNELS):
        units.append(_load_unit(entry, channels))
        size += packed_size(units[-1])
        if size > _MAX_STATE_BYTES:
            fields.fail("detectors", f"need more than {_MAX_STATE_BYTES >> 20} MB of memory")
    drifts = fields.maps("drift", least=channels, most=channels) if fields.has("drift") else []
    return Change(
        front=front,
        drifts=[load_drift(entry) for entry in drifts],
        units=units,
        scores=Floats.full(len(units)),
        peaks=Floats.full(len(units)),
        blind_units=Ints.full(len(units)),
        profile=new_profile(channels, max(bands.span for bands in usual.bands)),
        lessons=new_lessons(usual, channels, sum(len(unit.charts) for unit in units)),
        homecoming=new_homecoming(usual),
        release=decision.number("release", 1e-3, 1),
        hold=decision.integer("hold", 0, 1 << 30),
        patience=patience_samples(rate),
    )


def _load_unit(fields: Fields, channel_count: int) -> Unit:
    name = fields.text("name")
    if name not in NAMES:
        fields.fail("name", f"is {name[:40]!r}, a detector that this release lacks")
    channels = fields.integers("channels", 0, channel_count - 1, most=channel_count)
    statistics = statistic_names(name)
    module = import_module(f"phasewatch_edge.engine.state.change.{name}")
    state = module.load(fields.map("parameters"), len(channels))
    return Unit(
        kind=NAMES.index(name),
        state=state,
        memory=module.memory(state),
        channels=Ints(channels),
        frame=Floats.full(len(channels)),
        statistics=Floats.full(len(statistics)),
        charts=[
            _load_chart(chart, statistics)
            for chart in fields.maps("charts", least=0, most=_MAX_CHARTS)
        ],
    )


def _load_chart(fields: Fields, statistics: tuple[str, ...]) -> Chart:
    statistic, side = fields.text("statistic"), fields.text("side")
    if statistic not in statistics:
        fields.fail("statistic", f"must be one of {', '.join(statistics)}")
    if side not in ("above", "below"):
        fields.fail("side", "must be above or below")
    low, threshold = fields.number("low"), fields.number("threshold", 1 / LARGEST)
    ceiling = fields.number("ceiling", threshold)
    if ceiling == threshold:
        fields.fail("ceiling", "must be above the threshold")
    return Chart(
        statistic=statistics.index(statistic),
        sign=1.0 if side == "above" else -1.0,
        low=low,
        high=fields.number("high", low),
        keep=fields.number("keep", 0, 1),
        drain=fields.number("drain", 0, 1),
        threshold=threshold,
        ceiling=ceiling,
        rise=fields.number("rise", 1 / LARGEST, 1) if fields.has("rise") else 1.0,
        usual=fields.number("usual", 0, 1) if fields.has("usual") else math.nan,
    )
