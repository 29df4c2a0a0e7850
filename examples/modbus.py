"""Polls two Modbus TCP registers: phasewatch run MODEL 'exec:python3 modbus.py HOST PORT'."""

import sys
import time

from pymodbus.client import ModbusTcpClient

PERIOD = float(sys.argv[3]) if sys.argv[3:] else 1.0

# Any failure ends the program. The monitor then shows its last line, and starts it again.
with ModbusTcpClient(sys.argv[1], port=int(sys.argv[2]), timeout=2, retries=0) as device:
    while True:
        flow, pressure = device.read_holding_registers(0, count=2).registers
        print(f"Flow={flow / 100}l/min Pressure={pressure / 1000}bar")
        time.sleep(PERIOD - time.monotonic() % PERIOD)
