"""What runs on the device: models, sources, wire protocols and alarms."""
