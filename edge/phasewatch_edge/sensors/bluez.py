"""What bleak does not ask of Linux's Bluetooth service: its state, and connections left open."""

import socket
from typing import Any

from dbus_fast import BusType, Message, MessageType
from dbus_fast.aio import MessageBus

from phasewatch_edge.errors import InputError

_NO_SERVICE = "the Bluetooth service is not running; run `sudo systemctl start bluetooth`"


async def connected_devices() -> dict[str, tuple[str, str]]:
    """The name and address at each path. Raises InputError if Bluetooth cannot be used."""
    objects = (await _call("/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects"))[0]
    adapters = [
        one["org.bluez.Adapter1"] for one in objects.values() if "org.bluez.Adapter1" in one
    ]
    if not adapters:
        raise InputError("this computer has no Bluetooth adapter; plug one in")
    if not any(one["Powered"].value for one in adapters):
        raise InputError(
            "Bluetooth is off; run `sudo rfkill unblock bluetooth` and `bluetoothctl power on`"
        )
    devices = {path: one.get("org.bluez.Device1") for path, one in objects.items()}
    return {
        path: (one["Alias"].value, one["Address"].value)
        for path, one in devices.items()
        if one and one["Connected"].value
    }


async def disconnect(path: str) -> None:
    await _call(path, "org.bluez.Device1", "Disconnect")


def claim(address: str) -> socket.socket:
    """Until this closes, no other monitor on this computer takes the device."""
    lock = socket.socket(socket.AF_UNIX)
    try:
        lock.bind(f"\0phasewatch-{address}")
    except OSError:
        lock.close()
        raise InputError("another phasewatch is using this strap; stop that one first") from None
    return lock


async def _call(path: str, interface: str, member: str) -> list[Any]:
    try:
        bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    except OSError:
        raise InputError(_NO_SERVICE) from None
    try:
        reply = await bus.call(Message("org.bluez", path, interface, member))
    finally:
        bus.disconnect()
    if reply and str(reply.error_name).endswith("AccessDenied"):
        raise InputError("this user may not use Bluetooth; add it to the group bluetooth")
    if not reply or reply.message_type is MessageType.ERROR:
        raise InputError(_NO_SERVICE)
    return list(reply.body)
