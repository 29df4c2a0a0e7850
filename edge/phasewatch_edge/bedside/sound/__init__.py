"""Alarm sounds on the device."""
