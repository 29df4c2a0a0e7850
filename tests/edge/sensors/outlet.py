"""Real LSL outlets. Each line of input is a chunk for the first: [samples, stamps]."""

import json
import sys

import pylsl

outlets = []
for name, rate, kind, channels, source_id in json.loads(sys.argv[1]):
    info = pylsl.StreamInfo(name, "ECG", len(channels), rate, kind, source_id)
    described = info.desc().append_child("channels")
    for label, unit in channels:
        channel = described.append_child("channel")
        channel.append_child_value("label", label).append_child_value("unit", unit)
    outlets.append(pylsl.StreamOutlet(info))
print("ready", flush=True)
for line in sys.stdin:
    assert outlets[0].wait_for_consumers(60)
    for sample, stamp in zip(*json.loads(line), strict=True):
        outlets[0].push_sample(sample, stamp)
