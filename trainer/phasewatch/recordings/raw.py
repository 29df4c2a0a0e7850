"""A `Raw` of MNE, which holds volts. Electrodes are given in the units that people use."""

from collections.abc import Sequence
from typing import Any

from phasewatch.recordings.dates import Dates
from phasewatch.recordings.source import Floats, Source, labelled, warn

_VOLTS = 107  # In FIFF's numbering.


def raw_source(raw: Any) -> Source:
    """Trigger channels are left out, and so are those marked as bad."""
    kinds, bad = raw.get_channel_types(), raw.info["bads"]
    if bad:
        warn(f"marked as bad, and left out: {', '.join(map(repr, bad))}")
    picks = [n for n, name in enumerate(raw.ch_names) if kinds[n] != "stim" and name not in bad]
    scales = [
        (("mV", 1e3) if kinds[n] == "ecg" else ("uV", 1e6))
        if raw.info["chs"][n]["unit"] == _VOLTS
        else ("", 1.0)
        for n in picks
    ]

    def load(first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        window = raw.get_data([picks[column] for column in columns], first, last, verbose="error")
        return [row * scales[column][1] for row, column in zip(window, columns, strict=True)]

    channels = labelled((raw.ch_names[n], unit) for n, (unit, _) in zip(picks, scales, strict=True))
    start, dates = raw.info["meas_date"], None
    if start:
        dates = Dates(
            lambda frame, rate: start.timestamp() + raw.first_time + frame / rate, start.tzinfo
        )
    return Source(
        channels, (1,) * len(picks), float(raw.info["sfreq"]), int(raw.n_times), load, dates
    )
