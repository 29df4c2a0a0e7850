# mypy: ignore-errors
"""Times one peer in the peers' own environment: NAME FILE CHANNELS, with FILE of raw doubles."""

import json
import statistics
import sys
import time
from array import array


def updater(name, history):
    """The peer's function of one sample, and how many values to time it on."""
    if name in ("ADWIN", "PageHinkley"):
        from river import drift

        return getattr(drift, name)().update, 250_000
    if name == "Focus":
        from changepoint_online import Focus, Gaussian

        focus = Focus(Gaussian())
        return lambda value: (focus.update(value), focus.statistic()), 20_000
    if name == "HalfSpaceTrees":
        from river import anomaly

        trees = anomaly.HalfSpaceTrees(seed=0, limits={"x": (min(history), max(history))})
        return lambda value: (trees.score_one({"x": value}), trees.learn_one({"x": value})), 10_000
    if name == "stumpi":
        import numpy
        import stumpy

        return stumpy.stumpi(numpy.array(history), m=200).update, 3_000
    from claspy.streaming.segmentation import StreamingClaSPSegmentation

    clasp = StreamingClaSPSegmentation(n_timepoints=2500, n_warmup=2500, window_size=200)
    for value in history:
        clasp.update(value)
    return clasp.update, 2_000


def main(name, path, channels):
    with open(path, "rb") as stream:
        values = array("d", stream.read()).tolist()
    first, count = updater(name, values[: 2500 * channels : channels])
    first(values[0])
    started = time.process_time()
    runs = []
    for _ in range(5 if count > 100_000 else 1):
        updates = [
            updater(name, values[c : 2500 * channels : channels])[0] for c in range(channels)
        ]
        columns = [values[c:count:channels] for c in range(channels)]
        began = time.process_time()
        for update, column in zip(updates, columns, strict=True):
            for value in column:
                update(value)
        runs.append((time.process_time() - began) / len(columns[0]))
    with open("/proc/self/status") as status:
        peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    print(json.dumps({"sample": statistics.median(runs), "start": started, "peak": peak / 1024}))


def serve_adwin(path):
    """For each line of input, the seconds a sample of one more run."""
    with open(path, "rb") as stream:
        values = array("d", stream.read()).tolist()
    for _ in sys.stdin:
        update, began = updater("ADWIN", values)[0], time.process_time()
        for value in values:
            update(value)
        print((time.process_time() - began) / len(values), flush=True)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        serve_adwin(sys.argv[1])
    else:
        main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
