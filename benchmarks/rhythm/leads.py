"""Whether a second lead ever costs time under watch, and what bad leads raise."""

from collections.abc import Iterator, Sequence

from benchmarks.datasets import data_path
from benchmarks.rhythm.cases import Alarms, Case, alarms_of
from phasewatch.scanning.episodes import merged
from phasewatch_edge import Model
from phasewatch_edge.channels import is_pulse
from phasewatch_edge.events import CONDITIONS, UNWATCHED

BAD_LEADS = ("t08", "n27", "p34", "t64", "p08", "t05")  # Of afpdb. None holds a high alarm.


def unwatched(cases: Sequence[Case]) -> str:
    """Seconds of `lead_off` or `no_data` with two leads, against the better of them alone."""
    count, together, alone, worse = 0, 0.0, 0.0, []
    for case in cases:
        values, auxiliary = case.channels(every=True)
        second = next((at for at, one in enumerate(auxiliary) if not is_pulse(one)), None)
        if second is not None:
            leads = values[:, [0, second + 1]]
            both = _seconds(alarms_of(case.runner([auxiliary[second]]), leads))
            best = min(_seconds(alarms_of(case.runner(), lead)) for lead in leads.T)
            count, together, alone = count + 1, together + both, alone + best
            worse += [f"{case.record.path.name} by {both - best:.1f} s"] * (both > best + 1e-6)
    return (
        f"{together:.0f} s with both leads and {alone:.0f} s with the better, over {count} "
        f"records; longer with both: {', '.join(worse) or 'none'}"
    )


def bad_leads(model: Model) -> Iterator[tuple[str, str]]:
    for name in BAD_LEADS:
        case = Case.unlabelled(data_path(f"afpdb/{name}"), model)
        first, both = (_told(case.alarms(every=every)) for every in (False, True))
        yield f"Bad leads, {name}", f"first lead: {first}; both: {both}"


def _told(alarms: Alarms) -> str:
    high = [name for name in alarms if CONDITIONS[name][1] == "high"]
    raised = [f"{name} at {on:.0f} s" for name in high for on, _ in alarms[name]]
    return ", ".join([*(raised or ["no high alarm"]), f"unwatched for {_seconds(alarms):.0f} s"])


def _seconds(alarms: Alarms) -> float:
    return sum(off - on for on, off in merged([s for name in UNWATCHED for s in alarms[name]]))
