"""A simulated Polar H10, behind a stand-in for BlueZ on a private D-Bus."""

import asyncio
import struct
import threading

import numpy as np
from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from phasewatch_edge.sensors.polar_protocol import BATTERY, CONTROL, DATA, HEART_RATE

PACKET = 73
ADAPTER = "/org/bluez/hci0"
DEVICE, CHARACTERISTIC = "org.bluez.Device1", "org.bluez.GattCharacteristic1"
OBJECTS = "org.freedesktop.DBus.ObjectManager"
SERVICES = {
    BATTERY: "0000180f-0000-1000-8000-00805f9b34fb",
    HEART_RATE: "0000180d-0000-1000-8000-00805f9b34fb",
    CONTROL: "fb005c80-02e7-f387-1cad-8acd2d8df0c8",
    DATA: "fb005c80-02e7-f387-1cad-8acd2d8df0c8",
}
# The flags of a heart-rate measurement.
ON_SKIN, OFF_SKIN, CONTACT_UNKNOWN = 0x16, 0x04, 0x10
BUS = """<busconfig><listen>unix:path={}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


def packet(microvolts, last_sample, rate=130.0):
    """Its clock counts nanoseconds from 2000, and starts in 2019."""
    stamp = 599_616_000 * 10**9 + round(last_sample / rate * 1e9)
    values = b"".join(int(one).to_bytes(3, "little", signed=True) for one in microvolts)
    return struct.pack("<BQB", 0, stamp, 0) + values


def typed(properties):
    codes = {str: "s", bool: "b", int: "n", list: "as", bytes: "ay"}
    return {
        name: Variant("o" if str(one).startswith("/") else codes[type(one)], one)
        for name, one in properties.items()
    }


class Strap:
    """It sends only what the test plays, and as fast as that comes."""

    def __init__(self, bluez, printed_id):
        self.bluez, self.id = bluez, printed_id
        self.address = ":".join(["A0", "9E", *(printed_id[n : n + 2] for n in range(0, 8, 2))])
        self.path = f"{ADAPTER}/dev_{self.address.replace(':', '_')}"
        self.is_near, self.is_connected, self.is_streaming = True, False, False
        self.battery, self.status, self.needs_pairing = 90, 0, False
        self.notifying, self.sent = set(), 0

    def paths(self):
        places = {uuid: list(SERVICES.values()).index(SERVICES[uuid]) for uuid in SERVICES}
        return {
            uuid: f"{self.path}/service00{places[uuid] + 1}0/char00{n + 1}1"
            for n, uuid in enumerate(SERVICES)
        }

    def objects(self):
        name, is_on = f"Polar H10 {self.id}", self.is_connected
        device = {"Address": self.address, "Name": name, "Alias": name, "Adapter": ADAPTER}
        state = {"Connected": is_on, "ServicesResolved": is_on, "Paired": False}
        found = {self.path: {DEVICE: typed(device | state)}}
        for uuid, path in self.paths().items():
            service, flags = path.rpartition("/")[0], ["read", "write", "notify"]
            about = {"UUID": SERVICES[uuid], "Device": self.path, "Primary": True}
            found[service] = {"org.bluez.GattService1": typed(about)}
            found[path] = {
                CHARACTERISTIC: typed({"UUID": uuid, "Service": service, "Flags": flags})
            }
        return found

    def answer(self, call):
        uuid = next((one for one, path in self.paths().items() if path == call.path), None)
        if call.member in ("Connect", "Disconnect"):
            self.set_connected(call.member == "Connect")
        elif uuid == BATTERY and self.battery is None:
            return Message.new_error(call, "org.bluez.Error.NotAuthorized", "Not authorized")
        elif call.member == "ReadValue":
            return Message.new_method_return(call, "ay", [bytes([self.battery])])
        elif uuid == CONTROL and self.needs_pairing:
            return Message.new_error(call, "org.bluez.Error.NotPermitted", "Not paired")
        elif call.member == "StartNotify":
            self.notifying.add(uuid)
        elif call.member == "WriteValue":
            is_start = bytes(call.body[0]) == bytes.fromhex("0200 00018200 01010e00")
            status = self.status if is_start and uuid == CONTROL else 5
            self.notify(CONTROL, bytes([0xF0, 2, 0, status, 0]))
            self.is_streaming = status in (0, 6)
        return Message.new_method_return(call)

    def set_connected(self, is_on):
        self.is_connected, self.is_streaming, self.notifying = is_on, False, set()
        self.bluez.changed(self.path, DEVICE, {"Connected": is_on, "ServicesResolved": is_on})

    def leave(self):
        self.is_near = False
        self.set_connected(False)

    def notify(self, uuid, data):
        if uuid in self.notifying:
            self.bluez.changed(self.paths()[uuid], CHARACTERISTIC, {"Value": data})

    def play(self, millivolts, flags=ON_SKIN, lost=()):
        """Whole packets, except those whose numbers are `lost`. It never finds a heart rate."""
        for number in range(len(millivolts) // PACKET):
            self.sent += PACKET
            self.notify(HEART_RATE, bytes([flags, 0]))
            if number not in lost:
                values = np.rint(1000 * np.ravel(millivolts)[number * PACKET :][:PACKET])
                self.notify(DATA, packet(values, self.sent, rate=129.4))
            self.bluez.flush()


class BlueZ:
    """Runs in a thread of its own."""

    def __init__(self, address):
        self.straps, self.adapter, self.is_scanning = [], {"Powered": True}, False
        self.is_stuck = False
        self.loop = asyncio.new_event_loop()
        self.bus = self.loop.run_until_complete(self.join(address))
        self.thread = threading.Thread(target=self.loop.run_until_complete, args=[self.advertise()])
        self.thread.start()

    async def join(self, address):
        bus = await MessageBus(address).connect()
        bus.add_message_handler(self.answer)
        await bus.request_name("org.bluez")
        return bus

    async def advertise(self):
        while self.bus.connected:
            for strap in self.straps:
                if self.is_scanning and strap.is_near and not strap.is_connected:
                    self.changed(strap.path, DEVICE, {"RSSI": -60})
            await asyncio.sleep(0.05)

    def add(self, printed_id):
        self.straps.append(strap := Strap(self, printed_id))
        for path, interfaces in strap.objects().items():
            self.send("/", OBJECTS, "InterfacesAdded", "oa{sa{sv}}", [path, interfaces])
        return strap

    def answer(self, call):
        if call.message_type != MessageType.METHOD_CALL:
            return None
        if call.member == "GetManagedObjects":
            about = {"Address": "00:00:00:00:00:01", "Roles": ["central"]}
            found = {}
            if self.adapter:
                found[ADAPTER] = {"org.bluez.Adapter1": typed(about | self.adapter)}
            for strap in self.straps:
                found |= strap.objects()
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [found])
        if call.member == "StartDiscovery" and self.is_stuck:
            return Message.new_error(call, "org.bluez.Error.InProgress", "In progress")
        if call.path == ADAPTER:
            self.is_scanning = call.member == "StartDiscovery"
            return Message.new_method_return(call)
        return next(one for one in self.straps if call.path.startswith(one.path)).answer(call)

    def changed(self, path, interface, properties):
        body = [interface, typed(properties), []]
        self.send(path, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", body)

    def send(self, *signal):
        if threading.current_thread() is self.thread:  # Before the reply to a call, as BlueZ does.
            self.bus.send(Message.new_signal(*signal))
        else:
            self.loop.call_soon_threadsafe(self.bus.send, Message.new_signal(*signal))

    def flush(self):
        """dbus-fast drops a connection whose socket is full."""
        ping = Message("org.freedesktop.DBus", "/", "org.freedesktop.DBus.Peer", "Ping")
        asyncio.run_coroutine_threadsafe(self.bus.call(ping), self.loop).result(30)

    def close(self):
        self.loop.call_soon_threadsafe(self.bus.disconnect)
        self.thread.join()
        self.loop.close()
