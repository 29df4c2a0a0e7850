"""Makes one line of the labelled lines that a sketch prints in turn for each sample."""

import math

from phasewatch_edge.link.wire.lines import Line, Shape

_MOST_HELD = 200
_STRANGERS_TO_START_AFRESH = 20


class Joiner:
    """A label belongs to the round if it comes in two rounds running. Any other is a remark."""

    def __init__(self) -> None:
        self._round: tuple[str, ...] | None = None  # Empty if each line is a whole sample.
        self._held: list[Line] = []
        self._row: dict[str, float] = {}
        self._opening = Line()
        self._strangers = self._losses = 0

    @property
    def is_idle(self) -> bool:
        return not self._held and not self._round

    def take(self, line: Line) -> list[Line]:
        if self._round:
            return self._join(line)
        if self._round == () or not (self._held or (line.shape and line.shape.labels)):
            return [line]
        self._held.append(line)
        shapes = [one.shape for one in self._held if one.shape]
        *_, first, second, third = (
            -1,
            -1,
            -1,
            *(at for at, one in enumerate(shapes) if one.is_like(line.shape)),
        )
        if len(self._held) > _MOST_HELD:
            return self._settle(())
        if second >= 0 and (third == second + 1 or not shapes[third].labels):
            return self._settle(() if shapes[third].labels else None)
        if first < 0:
            return []
        both = [one for one in shapes[first:second] if one in shapes[second:third]]
        labels = tuple(label for one in both for label in one.labels)
        return self._settle(labels if len(both) > 1 and len(set(labels)) == len(labels) else ())

    def flush(self) -> list[Line]:
        """The stream has ended."""
        return self._end_row() if self._round else self._settle(())

    def _settle(self, labels: tuple[str, ...] | None) -> list[Line]:
        held, self._held, self._round = self._held, [], labels
        return [joined for line in held for joined in self._join(line)] if labels else held

    def _join(self, line: Line) -> list[Line]:
        assert self._round
        labels = line.shape.labels if line.shape else ()
        if not set(labels) & set(self._round):
            # One lost line costs its own channel a value. Only a run of them costs whole samples.
            self._losses = self._losses + 1 if line.lost else 0
            self._strangers += bool(line.shape)
            if self._strangers >= _STRANGERS_TO_START_AFRESH:
                self._round, self._row, self._strangers = None, {}, 0
            return [] if line.lost and self._losses % len(self._round or "1") else [line]
        self._strangers = self._losses = 0
        lines = self._end_row() if self._row.keys() & labels else []
        self._opening = self._opening if self._row else line
        self._row.update(zip(labels, line.values, strict=True))
        return lines + (self._end_row() if self._round[-1] in labels else [])

    def _end_row(self) -> list[Line]:
        row, self._row, labels = self._row, {}, self._round or ()
        values = tuple(row.get(label, math.nan) for label in labels)
        is_record = bool(self._opening.shape and self._opening.shape.is_record)
        shape = Shape(len(labels), labels, is_record=is_record)
        return [self._opening._replace(shape=shape, values=values)] * bool(row)
