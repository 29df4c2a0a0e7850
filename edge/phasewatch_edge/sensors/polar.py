"""A Polar H10 chest strap, through bleak: finds it, connects, and starts its ECG."""

import asyncio
import re
import signal
import sys
import time
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from phasewatch_edge.errors import InputError
from phasewatch_edge.sensors.child import Parent, as_child
from phasewatch_edge.sensors.polar_protocol import (
    BATTERY,
    CONTROL,
    DATA,
    HEART_RATE,
    START_ECG,
    Strap,
)

# Notifications by their characteristic. None stands for a disconnection.
Messages = asyncio.Queue[tuple[str, bytes] | None]

_NAME = re.compile(r"Polar H10 (\w+)")
# With no id, so long passes after the first strap is heard, for any other to be heard too.
_LISTEN_SECONDS, _SEARCH_SECONDS, _CONNECT_SECONDS = 3.0, 8.0, 20.0
# A body may block the radio for some seconds, and to connect again takes as many.
_LATE_SECONDS, _GONE_SECONDS = 1.5, 8.0
_NOT_FOUND = "the strap is not found; wet it, wear it, and close other apps that use it"
_COME_NEAR = "bring it nearer, and check its battery"
_SILENT = f"the strap sends no ECG; {_COME_NEAR}"


def main(wanted: str) -> None:
    with as_child() as parent, suppress(asyncio.CancelledError):
        asyncio.run(_watch(wanted.strip().upper().removeprefix("POLAR H10 "), parent))


async def _watch(wanted: str, parent: Parent) -> None:
    from bleak import BleakClient
    from bleak.exc import BleakError

    # Cancelling lets go of the strap, which would otherwise stay connected and unseen.
    task = asyncio.current_task()
    assert task
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    messages = Messages()
    with ExitStack() as claims:
        device = await _find(wanted, parent, claims)
        parent.explain("the strap is found, and is being connected")
        client = BleakClient(device, lambda _: messages.put_nowait(None), timeout=_CONNECT_SECONDS)
        try:
            await client.connect()
            await _start(client, messages)
            await _forward(messages, parent)
        except (BleakError, TimeoutError) as error:
            if re.search("(?i)not ?(paired|permitted|authorized)|authentic|encrypt", str(error)):
                remedy = f"pair it once, as with `bluetoothctl pair {device.address}`"
            else:
                remedy = "bring it nearer, and close other apps that use it"
            cause = str(error)[:100] or "no answer"
            raise InputError(f"the strap cannot be used ({cause}); {remedy}") from None
        finally:
            # Debian 12's bleak may raise EOFError here, which would hide the cause.
            with suppress(Exception):
                await client.disconnect()


async def _find(wanted: str, parent: Parent, claims: ExitStack) -> Any:
    from bleak import BleakScanner
    from bleak.exc import BleakError

    if "," in wanted:
        raise _several(wanted.split(","))
    # A strap that is connected does not announce itself, but counts among those that are near.
    near, connected, heard = dict[str, str](), dict[str, str](), dict[str, Any]()

    def is_strap(name: str | None, address: str) -> bool:
        if found := _NAME.match(name or ""):
            near[address] = found[1].upper()
        return address in near

    def on_advertisement(device: Any, data: Any) -> None:
        if is_strap(data.local_name or device.name, device.address):
            heard[device.address] = device

    async def first_among(addresses: dict[str, Any], choice: str) -> str:
        while True:
            for address in list(addresses):
                if choice in ("", address.upper(), near[address]):
                    return address
            await asyncio.sleep(0.05)

    if sys.platform == "linux":
        from phasewatch_edge.sensors import bluez

        for path, (name, address) in (await bluez.connected_devices()).items():
            if is_strap(name, address):
                connected[address] = path
    parent.explain("still looking for the strap, which wakes when it is worn")
    try:
        async with BleakScanner(on_advertisement):
            address = await asyncio.wait_for(first_among(near, wanted), _SEARCH_SECONDS)
            if not wanted:
                await asyncio.sleep(_LISTEN_SECONDS)
                # Several stay refused: once one has left, the other may be the wrong one.
                parent.pin(",".join(ids := sorted(near.values())))
                if len(ids) > 1:
                    raise _several(ids)
            if sys.platform == "linux":
                claims.enter_context(bluez.claim(address))
                if address in connected:  # By a monitor that was killed, or by pairing.
                    await bluez.disconnect(connected[address])
            return heard[await asyncio.wait_for(first_among(heard, near[address]), _SEARCH_SECONDS)]
    except BleakError as error:
        raise InputError(f"Bluetooth cannot scan ({error!s:.100}); turn it off and on") from None
    except TimeoutError:
        others = ", ".join(sorted(one for one in near.values() if one != wanted))
        raise InputError(_NOT_FOUND + f" (near: {others})" * bool(others)) from None


def _several(ids: list[str]) -> InputError:
    return InputError(
        f"several straps are near ({', '.join(ids)}); give the id that is printed on yours, "
        "as in polar:ID"
    )


async def _start(client: Any, messages: Messages) -> None:
    from bleak.exc import BleakError

    def receive(characteristic: str, _: object, data: bytearray) -> None:
        messages.put_nowait((characteristic, bytes(data)))

    try:
        receive(BATTERY, None, await client.read_gatt_char(BATTERY))
        await client.start_notify(BATTERY, partial(receive, BATTERY))
    except BleakError:  # BlueZ may keep this service to itself, and the ECG matters more.
        receive(BATTERY, None, bytearray())
    for characteristic in (HEART_RATE, CONTROL, DATA):
        await client.start_notify(characteristic, partial(receive, characteristic))
    await client.write_gatt_char(CONTROL, START_ECG, response=True)


async def _forward(messages: Messages, parent: Parent) -> None:
    strap, heard_at = Strap(parent), time.monotonic()
    while (silence := time.monotonic() - heard_at) < _GONE_SECONDS:
        if silence > _LATE_SECONDS:
            parent.explain(_SILENT)
        with suppress(TimeoutError):
            # Python 3.11's wait_for loses a cancellation that comes with a message.
            async with asyncio.timeout(_LATE_SECONDS / 2):
                message = await messages.get()
            if not message:
                raise InputError(f"the strap has disconnected; {_COME_NEAR}")
            strap.take(*message, now := time.monotonic())
            heard_at = now if message[0] == DATA else heard_at
    raise InputError(_SILENT)
