"""Wire protocols. A decoder turns bytes into messages, and knows nothing of ports."""

from collections.abc import Callable

from phasewatch_edge.link.wire.ad8232 import Ad8232Decoder
from phasewatch_edge.link.wire.auto import AutoDecoder
from phasewatch_edge.link.wire.bitalino import BitalinoDecoder
from phasewatch_edge.link.wire.chords import ChordsDecoder
from phasewatch_edge.link.wire.cyton import CytonDecoder
from phasewatch_edge.link.wire.framed import FramedDecoder
from phasewatch_edge.link.wire.messages import Decoder
from phasewatch_edge.link.wire.olimex import OlimexDecoder
from phasewatch_edge.link.wire.protocentral import ProtocentralDecoder
from phasewatch_edge.link.wire.text import TextDecoder

DECODERS: dict[str, Callable[[], Decoder]] = {
    "auto": AutoDecoder,
    "framed": FramedDecoder,
    "text": TextDecoder,
    "ad8232": Ad8232Decoder,
    "bitalino": BitalinoDecoder,
    "chords": ChordsDecoder,
    "cyton": CytonDecoder,
    "olimex": OlimexDecoder,
    "protocentral": ProtocentralDecoder,
}
_BAUDS = {"ad8232": 9600, "chords": 230400, "olimex": 57600, "protocentral": 57600}


def default_baud(protocol: str) -> int:
    return _BAUDS.get(protocol, 115200)
