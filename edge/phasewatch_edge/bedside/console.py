"""Events on standard output, for people or as JSON lines."""

from collections.abc import Callable
from json import dumps

from phasewatch_edge.bedside.alarms.words import meaning, relearning_text, successor_text
from phasewatch_edge.events import Event, Relearning, Summary

# Past this, seconds beside a date help nobody.
_MOST_SECONDS = 100_000


class Console:
    """Writes one line for each event, flushed at once. `date_of` gives a sample's, if any."""

    def __init__(self, json: bool, date_of: Callable[[int], str] = lambda _: "") -> None:
        self._json, self._date_of = json, date_of

    def report(self, event: Event) -> None:
        date = "" if isinstance(event, Summary) else self._date_of(event.sample)
        record = event.as_dict() | ({"date": date} if date else {})
        # In one piece, so that a stream which drops writes never drops half a line.
        print(f"{dumps(record) if self._json else describe(event, date)}\n", end="", flush=True)


def describe(event: Event, date: str = "") -> str:
    if isinstance(event, Summary):
        return f"{event.samples} samples, {event.missing} missing"
    when = date if date and event.seconds >= _MOST_SECONDS else f"{date} {event.seconds:8.2f} s"
    if isinstance(event, Relearning):
        return f"{when}  relearn  {relearning_text(event)}"
    if event.replaced_by:
        return (
            f"{when}           {event.condition} gives way to {successor_text(event.replaced_by)}"
        )
    if event.state == "cleared":
        peak = f" (severity reached {event.severity:.1f})" if event.severity else ""
        return f"{when}  cleared  {event.condition}{peak}"
    channels = event.channels if len(event.channels) < 5 else [f"{len(event.channels)} channels"]
    details = [f"{event.priority} priority", *([] if event.how else [*event.detectors, *channels])]
    details += [f"severity {event.severity:.1f}"] if event.severity else []
    return printable(f"{when}  ALARM    {event.condition}: {meaning(event)} ({', '.join(details)})")


def printable(text: str) -> str:
    """The text with line ends and terminal escapes spelled out."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
