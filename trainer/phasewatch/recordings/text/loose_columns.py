"""Finds the columns of numbers whose cells also hold units, or words in place of a value."""

from phasewatch.recordings.tables import names
from phasewatch.recordings.text.cells import Kind, Row, is_number, kind_of, number_and_unit
from phasewatch_edge.channels import name_and_unit

_HEADING_ROWS, _SAMPLED_ROWS = 40, 50


def tidy(rows: dict[int, Row]) -> tuple[frozenset[int], frozenset[int]]:
    """Leaves plain numbers in such columns. Gives the places with units, and those with words."""
    with_words = _without_words(rows)
    return _without_units(rows) | with_words, with_words


def _without_words(rows: dict[int, Row]) -> frozenset[int]:
    """A long table's values may be states such as `on`, even in all of its opening rows."""
    for number, row in list(rows.items())[:_HEADING_ROWS]:
        if len(row) > 64 or any(map(is_number, row)):
            continue
        titles = [name_and_unit(cell)[0] for cell in row]
        places = frozenset(at for at, title in enumerate(titles) if names.is_value(title))
        if places and any(map(names.is_key, titles)) and len(row) > 2:
            for cells in (cells for at, cells in rows.items() if at > number and cells != row):
                if (
                    len(cells) > 2
                ):  # Home Assistant leaves out the columns of other kinds of entity.
                    cells += [""] * (len(row) - len(cells))
                for place in (place for place in places if place < len(cells)):
                    cell = number_and_unit(cells[place])[0]
                    cells[place] = cell if kind_of(cell) is Kind.NUMBER else "0"
            return places
    return frozenset()


def _without_units(rows: dict[int, Row]) -> frozenset[int]:
    sample, places = list(rows.values())[-_SAMPLED_ROWS:], set()
    for place in range(min(max(map(len, sample), default=0), 2000)):
        cells = [row[place] for row in sample if place < len(row) and row[place]]
        cells = [cell for cell in cells if not is_number(cell)]
        if len(cells) > 1 and 2 * sum(bool(number_and_unit(one)[1]) for one in cells) > len(cells):
            places.add(place)
    for row in rows.values():
        for place in (place for place in places if place < len(row)):
            row[place] = number_and_unit(row[place])[0]
    return frozenset(places)
