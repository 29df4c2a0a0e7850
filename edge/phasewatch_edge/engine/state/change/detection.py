"""The blocks behind `changed`: detectors, with the charts and limits that judge them."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import TypeVar

from phasewatch_edge.engine.blocks import Block, Floats, Ints, packed_size
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.change import NAMES
from phasewatch_edge.engine.state.change.charts import Chart, load_chart
from phasewatch_edge.engine.state.change.decision import Decision, Judge, load_decision
from phasewatch_edge.engine.state.change.limits import Limit, load_limit
from phasewatch_edge.engine.state.change.profile import Profile, Usual, new_profile
from phasewatch_edge.engine.state.change.relearning import Relearning, new_relearning
from phasewatch_edge.engine.state.change.return_to_baseline import (
    ReturnToBaseline,
    new_return_to_baseline,
)
from phasewatch_edge.engine.state.change.tolerance import Tolerance, load_tolerance
from phasewatch_edge.engine.state.signal.drift import Drift, load_drift
from phasewatch_edge.engine.state.signal.front_end import FrontEnd
from phasewatch_edge.limits import MAX_CHANNELS, timeout_samples

_MAX_STATE_BYTES = 256 << 20
_MAX_CHARTS = 48

_Kind = TypeVar("_Kind", Chart, Limit)


class Unit(Block):
    """One detector on its channels."""

    kind: int
    state: Block
    channels: Ints
    frame: Floats
    statistics: Floats
    charts: list[Chart]
    limits: list[Limit]
    first: int  # The place of its first chart among all charts and limits. Its limits follow.
    screens: int  # Whether its outliers are masked for the units after it.
    memory: int
    since_outlier: int = 1 << 60
    # Up by one for a step that it could not judge, down by one for a step that it could.
    starvation: int = 0


class Change(Block):
    front: FrontEnd
    drifts: list[Drift]  # One a channel, or none.
    outliers: Ints  # Which channels have an outlier in this frame.
    units: list[Unit]
    scores: Floats  # Each unit's highest chart or limit, as a share of its threshold.
    peaks: Floats  # The highest of those since the exceedance that raised `changed`.
    starved_units: Ints  # Which units gaps keep from judging most steps.
    profile: Profile
    relearning: Relearning
    return_to_baseline: ReturnToBaseline
    decision: Decision
    tolerance: Tolerance
    starvation_timeout: int
    starved: int = 0  # How many units are starved.
    alarms: int = 0  # The bits of the condition word that the last step decided.


def statistic_names(detector: str) -> tuple[str, ...]:
    names: tuple[str, ...] = import_module(
        f"phasewatch_edge.engine.state.change.{detector}"
    ).STATISTICS
    return names


def load_change(fields: Fields, front: FrontEnd, rate: float, usual: Usual) -> Change:
    channels, units, size, judges = len(front.channels), [], 0, list[Judge]()
    for entry in fields.maps("detectors", least=0, most=len(NAMES) * MAX_CHANNELS):
        units.append(unit := _load_unit(entry, channels, len(judges)))
        judges += (Judge(unit.channels, chart.memory, chart.keep > 0) for chart in unit.charts)
        judges += (Judge(unit.channels, limit.memory, is_cumulative=False) for limit in unit.limits)
        size += packed_size(unit)
        if size > _MAX_STATE_BYTES:
            fields.fail("detectors", f"need more than {_MAX_STATE_BYTES >> 20} MB of memory")
    drifts = fields.maps("drift", least=channels, most=channels) if fields.has("drift") else []
    return Change(
        front=front,
        drifts=[load_drift(entry) for entry in drifts],
        outliers=Ints.full(channels),
        units=units,
        scores=Floats.full(len(units)),
        peaks=Floats.full(len(units)),
        starved_units=Ints.full(len(units)),
        profile=new_profile(channels, max(bands.span for bands in usual.bands)),
        relearning=new_relearning(usual, channels, len(judges)),
        return_to_baseline=new_return_to_baseline(usual),
        decision=load_decision(fields.map("decision"), judges, channels),
        tolerance=load_tolerance(fields, channels),
        starvation_timeout=timeout_samples(rate),
    )


def _load_unit(fields: Fields, channel_count: int, first: int) -> Unit:
    name = fields.text("name")
    if name not in NAMES:
        fields.fail("name", f"is {name[:40]!r}, a detector that this release lacks")
    channels = fields.integers("channels", 0, channel_count - 1, most=channel_count)
    statistics = statistic_names(name)
    module = import_module(f"phasewatch_edge.engine.state.change.{name}")
    state = module.load(fields.map("parameters"), len(channels))
    memories = [module.memory(state, statistic) for statistic in statistics]

    def judge(entry: Fields, load: Callable[[Fields, int, float, int], _Kind]) -> _Kind:
        statistic, side = entry.text("statistic"), entry.text("side")
        if statistic not in statistics:
            entry.fail("statistic", f"must be one of {', '.join(statistics)}")
        if side not in ("above", "below"):
            entry.fail("side", "must be above or below")
        place = statistics.index(statistic)
        return load(entry, place, 1.0 if side == "above" else -1.0, memories[place])

    charts = fields.maps("charts", least=0, most=_MAX_CHARTS)
    limits = fields.maps("limits", least=0, most=_MAX_CHARTS) if fields.has("limits") else []
    return Unit(
        kind=NAMES.index(name),
        state=state,
        channels=Ints(channels),
        frame=Floats.full(len(channels)),
        statistics=Floats.full(len(statistics)),
        charts=[judge(entry, load_chart) for entry in charts],
        limits=[judge(entry, load_limit) for entry in limits],
        first=first,
        screens=int(name == "range"),
        memory=max(memories),
    )


def passed_limits(unit: Unit, severities: Sequence[float]) -> list[Limit]:
    """The unit's limits that are exceeded. `severities` are the decision's live values."""
    places = enumerate(unit.limits, unit.first + len(unit.charts))
    return [limit for place, limit in places if severities[place] > 1]
