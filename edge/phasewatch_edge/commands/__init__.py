"""The commands that run on a device. They put the other layers together."""
