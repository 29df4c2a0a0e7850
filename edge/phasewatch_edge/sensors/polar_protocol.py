"""What a Polar H10 says of its ECG, battery and skin contact, as Polar's BLE SDK defines it."""

import struct

from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError
from phasewatch_edge.link.wire.frames import FLOAT32
from phasewatch_edge.sensors.child import Parent
from phasewatch_edge.sensors.losses import LostPackets

CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
HEART_RATE = "00002a37-0000-1000-8000-00805f9b34fb"
BATTERY = "00002a19-0000-1000-8000-00805f9b34fb"

RATE = 130
_ECG, _START, _STOPPED, _REPLY = 0, 2, 1, 0xF0
# Each setting is its kind, a count and a value: the rate, and then the bits of resolution.
START_ECG = struct.pack("<BB BBH BBH", _START, _ECG, 0, 1, RATE, 1, 1, 14)
_PACKET = struct.Struct("<BQB")  # measurement, nanoseconds at the last sample, frame type
_KIND_MASK, _MICROVOLTS = 0x3F, 0
_STARTED = (0, 6)  # Just now, or already.
_REFUSALS = {
    10: "the Bluetooth adapter's packets are too small for ECG; use another adapter",
    12: "the strap is busy; stop its recording, and close other apps that use it",
    13: "the sensor is in its charger; take it out, and wear it",
}
_CONTACT_KNOWN, _IN_CONTACT = 4, 2
_LOW_BATTERY = 20


class Strap:
    """Turns the notifications of one connection into a stream."""

    def __init__(self, parent: Parent) -> None:
        self._stream = parent.stream([Channel("ECG", "uV")], RATE, FLOAT32)
        self._lost, self._last_packet = LostPackets(RATE), b""
        self._is_off, self._notes = False, dict[str, str]()

    def take(self, characteristic: str, data: bytes, now: float) -> None:
        """Raises InputError if no ECG will follow."""
        if characteristic == DATA:
            self._take_packet(data, now)
        elif characteristic == CONTROL:
            _check_control(data)
        elif characteristic == HEART_RATE and data:
            self._take_contact(data[0])
        elif characteristic == BATTERY and not data:
            self._note("battery", "the strap's battery cannot be checked")
        elif characteristic == BATTERY:
            low = f"the strap's battery is at {data[0]} %; replace it"
            self._note("battery", low if data[0] <= _LOW_BATTERY else "")

    def _take_packet(self, packet: bytes, now: float) -> None:
        count, excess = divmod(len(packet) - _PACKET.size, 3)
        if count < 1 or packet[0] & _KIND_MASK != _ECG or packet == self._last_packet:
            return
        _, stamp, frame_type = _PACKET.unpack_from(packet)
        if frame_type != _MICROVOLTS:
            raise InputError(f"the strap sends ECG frames of type {frame_type}; upgrade phasewatch")
        if excess:  # It was cut. The next stamp counts it as lost.
            return
        self._last_packet = packet
        self._stream.lose(self._lost.before(stamp / 1e9, count, now))
        if self._is_off:
            self._stream.lead_off(count)
        else:
            starts = range(_PACKET.size, len(packet), 3)
            self._stream.samples(
                int.from_bytes(packet[at : at + 3], "little", signed=True) for at in starts
            )

    def _take_contact(self, flags: int) -> None:
        """By the flags alone. A heart rate of 0 is also what a heart that has stopped gives."""
        self._is_off = flags & (_CONTACT_KNOWN | _IN_CONTACT) == _CONTACT_KNOWN
        unknown = "this strap does not report skin contact, so a loose one may raise a heart alarm"
        self._note("contact", "" if flags & _CONTACT_KNOWN else unknown)

    def _note(self, subject: str, text: str) -> None:
        # The first is sent even if it is empty, to clear that of an earlier connection.
        if self._notes.get(subject) != text:
            self._notes[subject] = text
            self._stream.note(
                ". Also, ".join(note for _, note in sorted(self._notes.items()) if note)
            )


def _check_control(message: bytes) -> None:
    if message[:1] == bytes([_STOPPED]) and _ECG in message[1:]:
        raise InputError("the strap has stopped its ECG; check its battery")
    if message[:3] == bytes([_REPLY, _START, _ECG]) and message[3:] and message[3] not in _STARTED:
        unknown = f"the strap refuses to send ECG (error {message[3]}); update its firmware"
        raise InputError(_REFUSALS.get(message[3], unknown))
