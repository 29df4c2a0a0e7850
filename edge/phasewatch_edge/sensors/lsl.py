"""A stream of the Lab Streaming Layer, through pylsl."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from phasewatch_edge.channels import Channel, unnamed
from phasewatch_edge.errors import InputError
from phasewatch_edge.link.wire.frames import FLOAT32, FLOAT64
from phasewatch_edge.link.wire.messages import printable
from phasewatch_edge.sensors.child import Parent, as_child
from phasewatch_edge.sensors.losses import Dropouts

# Each search waits its whole time, since a second stream of the name may be the last to answer.
_SEARCH_SECONDS = (1.0, 1.0, 3.0)
_CONNECT_SECONDS, _PULL_SECONDS, _BUFFER_SECONDS = 5.0, 0.02, 60
_MOST_LISTED = 6


def main(name: str) -> None:
    with as_child() as parent:
        try:
            import pylsl
        except RuntimeError:
            raise InputError(
                "pylsl cannot load liblsl, which it does not bring to a Raspberry Pi; "
                "build and install liblsl, or name its file in PYLSL_LIB"
            ) from None
        found = _find(pylsl, name, parent)
        if found.channel_format() == pylsl.cf_string:
            raise InputError("the stream holds text, as markers do; name a stream of numbers")
        if not found.nominal_srate() > 0:
            raise InputError("the stream is irregular; name one that has a nominal rate")
        if _text(found.name()) == _text(name):
            parent.pin(f"{name}@{found.hostname()}")
        # Its own recovery would hide the outage, and may settle on another outlet.
        inlet = pylsl.StreamInlet(found, _BUFFER_SECONDS, recover=False)
        try:
            _forward(
                inlet, FLOAT32 if found.channel_format() == pylsl.cf_float32 else FLOAT64, parent
            )
        except RuntimeError as error:
            # pylsl has moved these from module to module.
            if type(error).__name__ == "LostError":
                raise InputError("the stream's outlet has closed; start it again") from None
            if type(error).__name__ == "TimeoutError":
                raise InputError("the stream does not answer; check its firewall") from None
            raise


def _find(pylsl: Any, name: str, parent: Parent) -> Any:
    """Names are compared here, since a query would read their quotes as its own."""
    cause = "the stream is not found yet; start its outlet"
    for seconds in _SEARCH_SECONDS:
        parent.explain(cause)
        streams = pylsl.resolve_streams(seconds)
        found = [one for one in streams if _text(name) in _names(one)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{len(found)} streams have this name; close all but one, or give one of "
                f"{_listed(found, streams)}"
            )
        there = f"name one of {_listed(streams, streams)}" if streams else "check the network"
        cause = f"no stream has this name; start its outlet, or {there}"
    raise InputError(cause)


def _names(stream: Any) -> list[str]:
    name, places = stream.name(), (stream.hostname(), stream.source_id())
    return [_text(name), *(_text(f"{name}@{place}") for place in places)]


def _text(name: str) -> str:
    """As it is after a trip to the parent and back."""
    return printable(" ".join(name.split()).encode(errors="replace"))


def _listed(some: Sequence[Any], streams: Sequence[Any]) -> str:
    """Each by its shortest name that no other has."""
    taken = [name for one in streams for name in _names(one)]
    names = sorted(min(_names(one), key=taken.count) for one in some)
    return ", ".join(map(repr, names[:_MOST_LISTED])) + ", ..." * (len(names) > _MOST_LISTED)


def _forward(inlet: Any, encoding: str, parent: Parent) -> None:
    info = inlet.info(_CONNECT_SECONDS)
    inlet.open_stream(_CONNECT_SECONDS)
    stream = parent.stream(list(_channels(info)), info.nominal_srate(), encoding)
    dropouts = Dropouts(info.nominal_srate())
    parent.explain("the stream is open, but sends nothing; check its device and the network")
    while True:
        samples, stamps = inlet.pull_chunk(_PULL_SECONDS)
        dropouts.take(samples, stamps, now := time.monotonic())
        for lost, values in dropouts.release(now):
            stream.lose(lost)
            stream.samples(values)


def _channels(info: Any) -> Iterator[Channel]:
    described = info.desc().child("channels").child("channel")
    for stand_in in unnamed(info.channel_count()):
        label, unit = (_text(described.child_value(key)) for key in ("label", "unit"))
        yield Channel(label or stand_in.name, unit)
        described = described.next_sibling("channel")
