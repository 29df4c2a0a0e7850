"""Steadies a board's lead-off mark, which flickers while an electrode is loose."""

_MARKED_SECONDS = 0.1
_UNMARKED_SECONDS = 0.5


class LeadCheck:
    def __init__(self) -> None:
        self._marked = self._unmarked = 0

    def marked(self, count: int, rate: float) -> bool:
        """Count samples that bore the mark, and tell whether the lead is now off."""
        self._marked, self._unmarked = self._marked + count, 0
        return self._marked >= _MARKED_SECONDS * rate

    def unmarked(self, count: int, rate: float) -> bool:
        """Count real samples, and tell whether they have just ended a run of marks."""
        self._unmarked += count
        is_back = self._marked > 0 and self._unmarked >= _UNMARKED_SECONDS * rate
        if is_back:
            self._marked = 0
        return is_back
