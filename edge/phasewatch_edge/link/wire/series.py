"""Keeps apart the sensors that share a stream of lines, each of which says whose it is."""

import logging

from phasewatch_edge.link.wire.lines import BANNER, Line, in_series

log = logging.getLogger(__name__)


class SeriesNamer:
    """If the first two lines are from different series, each label gets its series' name."""

    def __init__(self) -> None:
        self._first: Line | None = None
        self._only: str | None = None  # Empty if there are several.
        self._has_warned = False

    def take(self, line: Line) -> list[Line]:
        if not line.series:
            return [*self.flush(), line] if line.shape else [line]
        if self._only is not None:
            return [self._named(line)]
        if self._first is None:
            self._first = line
            return []
        first, self._first = self._first, None
        self._only = line.series if line.series == first.series else ""
        return [self._named(first), self._named(line)]

    def flush(self) -> list[Line]:
        first, self._first = self._first, None
        return [first] if first else []

    def _named(self, line: Line) -> Line:
        if line.shape and not self._only:
            return line._replace(shape=in_series(line.shape, line.series))
        if line.series == self._only:
            return line
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "lines from %r are left out, since those from %r came first; "
                "give --hold to read sensors that do not take turns",
                *(line.series, self._only),
            )
        return BANNER
