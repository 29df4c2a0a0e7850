import numpy as np


def statistics(parameters, frames):
    level = frames[:, 0]
    spell, start = np.full((2, len(level)), np.nan)
    states = []
    for step in np.flatnonzero(np.isfinite(level)) if "switch" in parameters else ():
        is_on = int(level[step] > parameters["switch"])
        start[step] = is_on and states[-1:] != [1]
        states = [*states, is_on] if states[-1:] == [is_on] else [is_on]
        spell[step] = min(len(states) / parameters["longest"][is_on], 4)
    return {
        "level": level,
        "move": np.abs(np.diff(level, prepend=np.nan)),
        "bend": np.abs(np.diff(level, 2, prepend=[np.nan, np.nan])),
        "mode": np.abs(level[:, None] - parameters["modes"]).min(axis=1),
        "spell": spell,
        "start": start,
    }
