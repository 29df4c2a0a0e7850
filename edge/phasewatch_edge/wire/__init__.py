"""Wire protocols. A decoder turns bytes into messages, and knows nothing of ports or clocks."""

from collections.abc import Callable

from phasewatch_edge.wire.auto import AutoDecoder
from phasewatch_edge.wire.framed import FramedDecoder
from phasewatch_edge.wire.messages import Decoder
from phasewatch_edge.wire.text import TextDecoder

DECODERS: dict[str, Callable[[], Decoder]] = {
    "auto": AutoDecoder,
    "framed": FramedDecoder,
    "text": TextDecoder,
}
