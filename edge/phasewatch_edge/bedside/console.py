"""Events on standard output, for people or as JSON lines."""

from json import dumps

from phasewatch_edge.bedside.words import meaning
from phasewatch_edge.events import Alarm, Summary


class Console:
    """Writes one line for each event, flushed at once."""

    def __init__(self, json: bool) -> None:
        self._json = json

    def report(self, event: Alarm | Summary) -> None:
        line = dumps(event.as_dict()) if self._json else describe(event)
        # In one piece, so that a stream which drops writes never drops half a line.
        print(f"{line}\n", end="", flush=True)


def describe(event: Alarm | Summary) -> str:
    if isinstance(event, Summary):
        return f"{event.samples} samples, {event.missing} missing"
    when = f"{event.seconds:9.2f} s"
    if event.replaced_by:
        return f"{when}           {event.condition} gives way to {event.replaced_by}"
    if event.state == "cleared":
        return f"{when}  cleared  {event.condition}"
    channels = event.channels if len(event.channels) < 5 else [f"{len(event.channels)} channels"]
    details = [f"{event.priority} priority", *event.detectors, *channels]
    return printable(f"{when}  ALARM    {event.condition}: {meaning(event)} ({', '.join(details)})")


def printable(text: str) -> str:
    """The text with line ends and terminal escapes spelled out."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
