"""A whole recording, with its baselines marked."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from phasewatch.recordings import Recording
from phasewatch.reports.excerpt import Envelope
from phasewatch.reports.plots import mark_times, new_figure

_COLUMNS = 1000
_MOST_CHANNELS = 8


def baseline_in_place(recording: Recording, ranges: Sequence[tuple[int, int]]) -> Figure:
    channels, done = recording.channels[:_MOST_CHANNELS], 0
    envelopes = [Envelope(0, recording.samples, _COLUMNS) for _ in channels]
    for block in recording.blocks():
        for place, envelope in enumerate(envelopes):
            envelope.add(done + np.arange(len(block)), block[:, place])
        done += len(block)
    figure = new_figure(11, 1.4 + 0.9 * len(channels))
    rows = figure.subplots(len(channels), sharex=True, squeeze=False)[:, 0]
    for axes, channel, envelope in zip(rows, channels, envelopes, strict=True):
        seconds = np.linspace(0, recording.samples / recording.rate, len(envelope.lows))
        axes.fill_between(seconds, envelope.lows, envelope.highs, color="black", linewidth=0.6)
        for first, stop in ranges:
            axes.axvspan(
                first / recording.rate, stop / recording.rate, color="tab:green", alpha=0.25
            )
        axes.set_title(f"{channel.name} {channel.unit}", loc="left", pad=2)
    mark_times(rows[-1].xaxis, recording, 0, recording.samples)
    return figure
