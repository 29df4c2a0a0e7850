"""The decoder of `olimex`: OpenEEG's P2 packets, as the Olimex SHIELD-EKG-EMG sends them."""

import struct

from phasewatch_edge.link.wire.board import BoardDecoder, Reading, counts
from phasewatch_edge.link.wire.messages import Layout

_FRAME = struct.Struct(">3xB6HB")
# The protocol says 256 Hz, but Olimex's sketch sets its timer to 4 ms.
LAYOUT = Layout(counts("ch", 6), 250.0, counter_wrap=256, rate_is_assumed=True)


class OlimexDecoder(BoardDecoder):
    marker = b"\xa5\x5a\x02"
    hint = "these are not P2 packets; check the sketch, and any --baud"

    def _size_at(self, at: int, last: bool) -> int:
        return _FRAME.size

    def _read(self, frame: bytearray) -> Reading | None:
        counter, *values, switches = _FRAME.unpack(frame)
        return Reading(LAYOUT, counter, values) if max(values) < 1024 and switches < 16 else None
