"""The registry of detectors, and the blocks that each one runs on.

A detector NAME turns working frames into statistics. It knows nothing of thresholds, ports
or alarms, and has three modules:

- `phasewatch_edge.engine.state.change.NAME`: `STATISTICS`, their names; `State`, its block;
  `load(fields, channels) -> State`, which checks all that the kernel will trust; and
  `memory(state, statistic) -> int`, the steps for which a frame still moves that statistic.
- `phasewatch_edge.engine.kernels.change.NAME`: `prepare(state)`, run once, and
  `step(state, frame, statistics) -> bool`. A missing value in `frame` is NaN. The statistics
  start as NaN, which means no new value. It returns False while gaps keep it from judging.
- `phasewatch.training.detectors.NAME`: the fitting.
"""

# A detector's place here is not stored in models.
NAMES = ("attractor", "template", "insync", "sde", "linear", "range", "window", "spectrum")
