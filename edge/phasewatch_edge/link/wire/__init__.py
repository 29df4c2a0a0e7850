"""Wire protocols. A decoder turns bytes into messages, and knows nothing of ports."""

from collections.abc import Callable

from phasewatch_edge.link.wire import ad8232, bitalino, chords, cyton, olimex
from phasewatch_edge.link.wire.auto import AutoDecoder
from phasewatch_edge.link.wire.framed import FramedDecoder
from phasewatch_edge.link.wire.messages import Decoder
from phasewatch_edge.link.wire.protocentral import ProtocentralDecoder
from phasewatch_edge.link.wire.text import TextDecoder

DECODERS: dict[str, Callable[[], Decoder]] = {
    "auto": AutoDecoder,
    "framed": FramedDecoder,
    "text": TextDecoder,
    "ad8232": ad8232.Ad8232Decoder,
    "bitalino": bitalino.BitalinoDecoder,
    "chords": chords.ChordsDecoder,
    "cyton": cyton.CytonDecoder,
    "olimex": olimex.OlimexDecoder,
    "protocentral": ProtocentralDecoder,
}
# The layouts that a protocol's boards can have, where that is known without asking one.
FIXED_LAYOUTS = {
    "ad8232": (ad8232.LAYOUT,),
    "bitalino": (bitalino.layout_of(6),),
    "chords": tuple(chords.layout_of(width, None) for width in chords.KNOWN_WIDTHS),
    "cyton": (cyton.ALONE, cyton.WITH_DAISY),
    "olimex": (olimex.LAYOUT,),
}


def other_protocol(data: bytes, in_use: Decoder) -> str:
    """The name of a binary protocol that these bytes are in, if any."""
    for name in ("framed", "cyton", "olimex", "chords", "protocentral"):
        decoder = DECODERS[name]()
        decoder.feed(data)
        if decoder.recognised and not isinstance(in_use, type(decoder) | AutoDecoder):
            return name
    return ""
