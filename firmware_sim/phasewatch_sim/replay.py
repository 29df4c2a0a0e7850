"""Plays a firmware's packets through a port, paced by the clock."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

from phasewatch_sim.firmware import Firmware
from phasewatch_sim.ports.base import Port

log = logging.getLogger(__name__)


def replay(firmware: Firmware, port: Port) -> None:
    """Returns when one reader has had the whole stream.

    Like a board that resets when its port is opened, it starts again for each new reader.
    """
    while True:
        port.wait_for_reader()
        start = time.monotonic()
        try:
            for packet in firmware.packets():
                port.pause(start + packet.due - time.monotonic())
                port.write(packet.data)
        except ConnectionError:
            log.info("The reader left; waiting to start again for the next one.")
        else:
            port.drain()
            return


@contextmanager
def replaying(firmware: Firmware, port: Port) -> Iterator[None]:
    """Replay in a thread, which closes the port. Leaving the block ends it, if it has not ended."""

    def serve() -> None:
        with closing(port), suppress(CancelledError):
            replay(firmware, port)

    with ThreadPoolExecutor(1) as pool:
        served = pool.submit(serve)
        try:
            yield
        finally:
            port.cancel()
        served.result()
