"""Trigger and event-marker channels, which are labels and not signals."""

import re
from collections.abc import Sequence
from dataclasses import replace

from phasewatch.recordings.source import Source
from phasewatch_edge.errors import InputError

_MARKER = re.compile(
    r"(status|(dig )?d?trig(gers?)?|sti|stim(ulus)?|events?|mark(ers?)?|mkr?"
    r"|event[ _-]?mark(ers?)?)"
    r"([ _-]?channel)?[ _-]?[0-9]*\+?",
    re.IGNORECASE,
)


def is_marker(name: str) -> bool:
    return bool(_MARKER.fullmatch(name))


def is_chosen(name: str, choices: Sequence[str | int]) -> bool:
    return name.casefold() in (str(choice).casefold() for choice in choices)


def without_markers(source: Source, choices: Sequence[str | int]) -> Source:
    """Those chosen by name stay, after the signals, so that they shift no signal's index."""
    names = [channel.name for channel in source.channels]
    markers = [column for column, name in enumerate(names) if is_marker(name)]
    if not markers:
        return source
    kept = [column for column in range(len(names)) if column not in markers]
    kept += [column for column in markers if is_chosen(names[column], choices)]
    if not kept:
        raise InputError(f"it holds only markers; to read one, give --channel {names[0]!r}")
    return replace(
        source,
        channels=tuple(source.channels[column] for column in kept),
        per_frame=tuple(source.per_frame[column] for column in kept),
        load=lambda first, last, columns: source.load(first, last, [kept[c] for c in columns]),
    )
