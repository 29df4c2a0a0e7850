"""The decoder of `ad8232`: SparkFun's demo sketch, which is text with a known meaning."""

from dataclasses import replace

from phasewatch_edge.channels import Channel
from phasewatch_edge.link.wire.messages import Decoded, Layout
from phasewatch_edge.link.wire.text import TextDecoder

# The sketch has no timer: 9600 baud carries 192 lines of three digits a second. On native USB
# only its pause of a millisecond holds it back.
LAYOUT = Layout((Channel("ECG", "counts"),), 192.0, rate_is_assumed=True, fastest=1020.0)


class Ad8232Decoder(TextDecoder):
    def _emit(self, message: Decoded) -> None:
        if isinstance(message, Layout) and len(message.channels) == 1:
            message = replace(message, channels=LAYOUT.channels) if message.rate else LAYOUT
        super()._emit(message)
