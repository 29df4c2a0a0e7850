"""Two sensors, as loggers and dashboards write them."""

from datetime import datetime, timedelta

import numpy as np

ROWS, START, UNIX = 40, datetime(2024, 3, 20, 8), 1710921600
FLOW, BAR = np.random.default_rng(3).normal([30, 2], [1, 0.1], (ROWS, 2)).round(2).T
BOTH = np.column_stack([FLOW, BAR])


def date(seconds):
    return (START + timedelta(seconds=float(seconds))).isoformat()


def fields(n):
    """Those of the row `n`, which come every 10 s."""
    local = (START + timedelta(seconds=10 * n)).strftime
    times = {"date": date(10 * n), "unix": UNIX + 10 * n, "dotted": local("%d.%m.%Y %H:%M:%S")}
    return times | {"us": local("%m/%d/%y %I:%M:%S %p"), "n": n, "flow": FLOW[n], "bar": BAR[n]}


def wide(form):
    return "".join(form % fields(n) + "\n" for n in range(ROWS))


def long(form, names=("flow", "bar"), *, is_stacked=False):
    rows = [
        (at, form % (fields(n) | {"name": name, "value": BOTH[n, at]}) + "\n")
        for n in range(ROWS)
        for at, name in enumerate(names)
    ]
    return "".join(row for _, row in sorted(rows, key=lambda row: row[0] * is_stacked))


def history(*series):
    """Home Assistant's. Each series is an entity and its reports, as seconds and states."""
    rows = (f"{name},{x},{date(at)}Z\n" for name, reports in series for at, x in reports)
    return "entity_id,state,last_changed\n" + "".join(rows)


def names_of(recording):
    return [one.name for one in recording.channels]
