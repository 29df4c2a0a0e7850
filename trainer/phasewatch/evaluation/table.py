"""The report as text."""

from collections.abc import Iterator, Sequence

from phasewatch.evaluation.figures import Figures
from phasewatch_edge.bedside.console import printable

_HEADINGS = (
    *("hits", "by 5 s", "by 10 s", "delay s"),
    *("false", "an hour (95 %)", "falsely on", "in alarm"),
)
_EC57_PERIODS = {"ec57": "first 5 min included", "ec57_after_5_min": "first 5 min skipped"}


def report_lines(report: Figures) -> Iterator[str]:
    idle = []
    for condition in report["total"]["watched"]:
        total = report["total"]["conditions"][condition]
        if condition == "changed" or total["events"] or total["time_in_alarm"]:
            rows = [
                (one["record"], one["conditions"][condition])
                for one in report["records"]
                if condition in one["watched"]
            ]
            yield from _table(condition, [*rows, ("total", total)])
            yield from _standards(condition, total)
            yield ""
        else:
            idle.append(condition)
    if report["curve"]:
        points = [(f"x {point['scale']:g}", point) for point in report["curve"]]
        yield from _table("changed, thresholds", points)
        yield ""
    if idle:
        yield f"Neither labelled nor raised: {', '.join(idle)}."
    scored, failed = len(report["records"]), report["failed"]
    yield (
        f"Scored {scored} of {scored + len(failed)} recordings, "
        f"{report['total']['conditions']['changed']['scored_hours']:.3g} h; a technical alarm "
        f"was on for {_share(report['total']['time_in_technical_alarm'])} of that."
    )
    for one in failed:
        yield printable(f"Not scored: {one['record']}: {one['error']}")


def _table(title: str, rows: Sequence[tuple[str, Figures]]) -> Iterator[str]:
    lines = [[title, *_HEADINGS], *([printable(name), *_cells(found)] for name, found in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for name, *cells in lines:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])


def _cells(found: Figures) -> list[str]:
    rate, interval = found["false_alarms_per_hour"], found["false_alarms_per_hour_95"]
    return [
        f"{found['hits']}/{found['events']}",
        str(found["hits_by_5_s"]),
        str(found["hits_by_10_s"]),
        "-" if found["median_delay"] is None else f"{found['median_delay']:.1f}",
        str(found["false_alarms"]),
        "-" if rate is None else f"{_number(rate)} ({'-'.join(map(_number, interval))})",
        _share(found["time_falsely_on"]),
        _share(found["time_in_alarm"]),
    ]


def _standards(condition: str, total: Figures) -> Iterator[str]:
    for key, period in _EC57_PERIODS.items():
        episode, duration = (
            f"Se {_share(total[key][f'{of}_sensitivity'])}, "
            f"+P {_share(total[key][f'{of}_predictivity'])}"
            for of in ("episode", "duration")
        )
        if condition == "af":  # Of a brief event, it is near 100 % whatever the alarm does.
            duration += f", Sp {_share(total[key]['duration_specificity'])}"
        yield f"EC57, {period}: episodes {episode}; duration {duration}"
    found = total["szcore"]
    yield (
        f"SzCORE: sensitivity {_share(found['sensitivity'])}, "
        f"precision {_share(found['precision'])}, F1 {_number(found['f1'])}, "
        f"false positives a day {_number(found['false_positives_per_day'])}"
    )


def _number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if value >= 10 else f"{value:.2g}"


def _share(value: float | None) -> str:
    return "-" if value is None else f"{value:.1%}"
