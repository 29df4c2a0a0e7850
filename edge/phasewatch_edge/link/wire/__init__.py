"""Wire protocols. A decoder turns bytes into messages, and knows nothing of ports."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

from phasewatch_edge.link.wire.messages import Decoder

# Those whose frames can be told from any other's, without a word to the board.
MARKED = ("framed", "cyton", "olimex", "chords", "protocentral")


def _decoder(name: str) -> Decoder:
    """Each is `NameDecoder` in its own module, which only a stream that needs it waits for."""
    decoder: Decoder = getattr(import_module(f"{__name__}.{name}"), f"{name.capitalize()}Decoder")()
    return decoder


DECODERS: dict[str, Callable[[], Decoder]] = {
    name: partial(_decoder, name) for name in ("auto", "text", "wav", "ad8232", "bitalino", *MARKED)
}
