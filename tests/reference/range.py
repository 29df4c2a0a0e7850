import numpy as np


def statistics(parameters, frames):
    level = frames[:, 0]
    return {
        "level": level,
        "move": np.abs(np.diff(level, prepend=np.nan)),
        "bend": np.abs(np.diff(level, 2, prepend=[np.nan, np.nan])),
        "mode": np.abs(level[:, None] - parameters["modes"]).min(axis=1),
    }
