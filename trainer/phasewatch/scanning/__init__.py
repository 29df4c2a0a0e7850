"""Runs the kernel over a recording, for its alarms or for all that it computed."""
