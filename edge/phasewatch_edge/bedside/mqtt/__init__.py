"""The ward feed: alarms, state and a heartbeat on an MQTT broker."""
