"""Debounces a board's lead-off mark, which flickers while an electrode is loose."""

import math
from collections.abc import Iterable

# Just under round figures, which a sum of sample periods may fall short of.
_MARKED_SECONDS, _UNMARKED_SECONDS = 0.0999, 0.4999


class LeadOffMarks:
    def __init__(self) -> None:
        self._marked = self._unmarked = 0.0

    def marked(self, seconds: float) -> bool:
        """Take signal that bore the mark, and tell whether the lead has just come off."""
        before, self._marked, self._unmarked = self._marked, self._marked + seconds, 0.0
        return before < _MARKED_SECONDS <= self._marked

    def unmarked(self, values: Iterable[float], seconds: float) -> bool:
        """Take samples, and tell whether they have just ended a run of marks."""
        if self._marked and any(map(math.isfinite, values)):
            self._unmarked += seconds
            if self._unmarked >= _UNMARKED_SECONDS:
                self._marked = 0.0
                return True
        return False
