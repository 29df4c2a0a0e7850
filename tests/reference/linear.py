import numpy as np

from tests.reference import unpack

NAMES = ("level", "balance", "size", "quiet", "action")


def statistics(parameters, frames):
    p = {name: unpack(one) if isinstance(one, dict) else one for name, one in parameters.items()}
    count, order, pace = frames.shape[1], p["order"], 1 / p["memory"]
    centres, weights = p["centres"].reshape(-1, count), p["weights"].reshape(count, order)
    balancing, unmixing = (p[name].reshape(count, count) for name in ("balancing", "unmixing"))
    means = {"level": np.zeros(count), "balance": np.zeros(count)}
    strains, strain = p["size_usual"].copy(), p["action_usual"][0]
    found = {name: np.full(len(frames), np.nan) for name in NAMES}
    padded = np.vstack([np.full((order + 1, count), np.nan), frames])
    for time, frame in enumerate(frames):
        offsets = min(
            ((frame - one) / p["sizes"] for one in centres), key=lambda o: np.nansum(o**2)
        )
        inputs = {"level": offsets} | ({"balance": balancing @ offsets} if count > 1 else {})
        for name, values in inputs.items():
            known = np.isfinite(values)
            moved = means[name] + pace * (values - means[name])
            moved = np.clip(moved, np.minimum(values, 0) - 3, np.maximum(values, 0) + 3)
            means[name] = np.where(known, moved, means[name])
            if known.any():
                found[name][time] = (abs(means[name]) / p[f"{name}_spreads"])[known].max()
        moves = np.diff(padded[time : time + order + 2], axis=0)[::-1]
        misses = (moves[0] - (weights * moves[1:].T).sum(axis=1)) / p["noises"]
        known = np.isfinite(misses)
        now = np.minimum(np.log1p(((unmixing @ misses if known.all() else misses) / 2) ** 2), 3)
        strains = np.where(known, strains + pace * (now - strains), strains)
        for name, values in {"size": strains, "quiet": -np.log(strains + 0.002)}.items():
            if known.any():
                deviations = (values - p[f"{name}_usual"]) / p[f"{name}_spreads"]
                found[name][time] = deviations[known].max()
        if known.all() and count > 1:
            strain += pace * (now.mean() - strain)
            found["action"][time] = (strain - p["action_usual"][0]) / p["action_spreads"][0]
    return found
