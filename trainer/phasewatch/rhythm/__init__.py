"""The rhythm model behind the five rhythm alarms, and the timeouts for stuck channels."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from phasewatch.arrays import Reals
from phasewatch_edge.channels import Channel, is_ecg
from phasewatch_edge.engine import model_file
from phasewatch_edge.engine.ready_model import ready_path
from phasewatch_edge.engine.state.signal.quality import ECG_STUCK_SECONDS
from phasewatch_edge.limits import timeout_seconds

SHIPPED = Path(ready_path())
_FLAT_RUN_MARGIN = 10
_FEWEST_REPEATS = 32


def add_fixed_alarms(
    content: dict[str, Any], preset: str, baselines: Sequence[tuple[Reals, float]]
) -> None:
    """Give a model `quality` and, with the ecg preset, the shipped `rhythm`."""
    found = [[stuck_timeout(column, rate) for column in values.T] for values, rate in baselines]
    stuck_seconds = np.max(found, axis=0).tolist()
    if preset == "ecg":
        channels = [Channel(one["name"], one["unit"]) for one in content["signal"]["channels"]]
        lead = next((place for place, channel in enumerate(channels) if is_ecg(channel)), 0)
        content["rhythm"] = model_file.read(SHIPPED)["rhythm"] | {"channel": lead}
        stuck_seconds[lead] = ECG_STUCK_SECONDS
    content["quality"] = {"stuck_seconds": stuck_seconds}


def stuck_timeout(column: Reals, rate: float) -> float:
    known = column[np.isfinite(column)]
    moves = np.flatnonzero(np.diff(known))
    longest = int(np.diff([-1, *moves, len(known) - 1]).max())
    return float(
        max(timeout_seconds(rate), max(_FLAT_RUN_MARGIN * longest, _FEWEST_REPEATS) / rate)
    )
