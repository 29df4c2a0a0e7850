"""Polls a TMP102 thermometer on a Pi's I²C bus: phasewatch run MODEL 'exec:python3 i2c.py'."""

import time

from smbus2 import SMBus

BUS, ADDRESS, PERIOD = 1, 0x48, 1.0

with SMBus(BUS) as bus:
    while True:
        # Register 0 is big-endian, and has the degrees in 256ths.
        word = bytes(bus.read_i2c_block_data(ADDRESS, 0, 2))
        print(f"Temperature={int.from_bytes(word, 'big', signed=True) / 256}°C")
        time.sleep(PERIOD - time.monotonic() % PERIOD)
