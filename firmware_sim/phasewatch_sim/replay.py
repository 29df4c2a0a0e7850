"""Plays a firmware's packets through a port, paced by the clock."""

import logging
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

from phasewatch_sim.faults import schedule
from phasewatch_sim.firmware import Firmware
from phasewatch_sim.ports.base import Port
from phasewatch_sim.ports.mismatch import carried
from phasewatch_sim.session import Session

log = logging.getLogger(__name__)


def replay(
    firmware: Firmware,
    port: Port,
    faults: Sequence[str] = (),
    seed: int = 0,
    baud: int | None = None,
) -> None:
    """Returns when one reader has had the whole stream.

    Like a board that resets when its port is opened, it starts again for each new reader.
    With `baud`, the two misread each other unless the reader has set the same.
    """

    def listen() -> bytes:
        return carried(port.read(), port.baud(), baud)

    while True:
        port.wait_for_reader()
        try:
            _play(Session(firmware, listen, schedule(faults, seed)), port, baud)
        except ConnectionError:
            log.info("The reader left; waiting to start again for the next one.")
        else:
            return


def _play(session: Session, port: Port, baud: int | None) -> None:
    start, is_plugged = time.monotonic(), True
    for packet in session:
        port.pause(start + packet.due - time.monotonic())
        if packet.plugged and not is_plugged:
            port.plug()
            port.wait_for_reader()
            start = time.monotonic() - packet.due
        elif is_plugged and not packet.plugged:
            port.unplug()
        is_plugged = packet.plugged
        if is_plugged:
            port.write(carried(packet.data, baud, port.baud()))
    if is_plugged:
        port.drain()


@contextmanager
def replaying(
    firmware: Firmware,
    port: Port,
    faults: Sequence[str] = (),
    seed: int = 0,
    baud: int | None = None,
) -> Iterator[None]:
    """Replay in a thread, which closes the port. Leaving the block ends it, if it has not ended."""

    def serve() -> None:
        with closing(port), suppress(CancelledError):
            replay(firmware, port, faults, seed, baud)

    with ThreadPoolExecutor(1) as pool:
        served = pool.submit(serve)
        try:
            yield
        finally:
            port.cancel()
        served.result()
