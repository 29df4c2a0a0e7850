"""A sensor's side of the pipes: frames on standard output, and causes on standard error."""

import os
import signal
import sys
import threading
import time
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import BinaryIO

from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError
from phasewatch_edge.link.sources.sensor import FOUND
from phasewatch_edge.link.wire.frames import MAX_PAYLOAD, Descriptor, Frame, Kind, Scale

_PARTING_SECONDS = 2.0


class Parent:
    """The monitor, as its child speaks to it."""

    def __init__(self, output: BinaryIO, errors: BinaryIO) -> None:
        self._output, self._errors = output, errors

    def explain(self, cause: str) -> None:
        """The last that is given is shown if the samples stop."""
        self._errors.write(" ".join(cause.split()).encode(errors="replace") + b"\n")
        self._errors.flush()

    def pin(self, device: str) -> None:
        """Every later child is asked for this device, and so never takes someone else's."""
        self.explain(FOUND + device)

    def stream(self, channels: Sequence[Channel], rate: float, encoding: str) -> "Stream":
        descriptor = Descriptor(rate, 1.0, encoding, tuple(channels), (Scale(),) * len(channels))
        return Stream(self._output, descriptor.checked())


class Stream:
    """One stream of `framed`, in floats."""

    def __init__(self, output: BinaryIO, descriptor: Descriptor) -> None:
        self._output, self._descriptor = output, descriptor
        self._id, self._sequence = int.from_bytes(os.urandom(4)), 0
        # A pipe loses nothing and has one reader, so once is enough.
        self._send(Kind.DESCRIPTOR, descriptor.pack())

    def samples(self, values: Iterable[float]) -> None:
        """With the channels interleaved."""
        packed, width = array(self._descriptor.encoding, values), len(self._descriptor.channels)
        step = MAX_PAYLOAD // (width * packed.itemsize) * width
        for first in range(0, len(packed), step):
            part = packed[first : first + step]
            self._send(Kind.SAMPLES, part.tobytes(), len(part) // width)

    def lose(self, count: int) -> None:
        self._sequence += count

    def lead_off(self, count: int) -> None:
        self._send(Kind.LEAD_OFF, count.to_bytes(2, "little"), count)

    def note(self, text: str) -> None:
        self._send(Kind.NOTE, text.encode())

    def _send(self, kind: int, payload: bytes, count: int = 0) -> None:
        self._output.write(Frame(kind, self._id, self._sequence, payload).pack())
        self._output.flush()
        self._sequence += count


@contextmanager
def as_child() -> Iterator[Parent]:
    """Within this, an error becomes the cause, and the parent's end is a KeyboardInterrupt."""
    parent = Parent(os.fdopen(os.dup(1), "wb"), os.fdopen(os.dup(2), "wb"))
    # What a library prints must pass neither for frames nor for the cause.
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.dup2(nowhere, 2)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        yield parent
    except (KeyboardInterrupt, BrokenPipeError):
        sys.exit(0)
    except Exception as error:
        is_plain = isinstance(error, InputError)
        parent.explain(str(error) if is_plain else f"its library failed ({error!r:.150})")
        sys.exit(1)


def _end_with_parent() -> None:
    """Standard input closes however the parent ends."""
    with suppress(OSError):
        while os.read(0, 4096):
            pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_PARTING_SECONDS)
    os._exit(1)
