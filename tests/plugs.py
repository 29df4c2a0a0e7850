"""The Home Assistant history of a fridge on a smart plug."""

import numpy as np

from phasewatch_sim.examples import plug
from tests.trainer.recordings.logs import history

DAY = 86400


def write_history(path, times, watts):
    path.write_text(history(("sensor.fridge_power", zip(times, watts, strict=True))))
    return path


def fridge(path, seed=0, fault="runs"):
    """Gives the file, and the time of the fault."""
    times, watts, change = plug(seed, 4, fault)
    return write_history(path, np.append(times, 4 * DAY), np.append(watts, watts[-1])), change
