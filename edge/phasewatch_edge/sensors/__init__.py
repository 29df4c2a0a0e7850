"""Sensors that need a library. Each runs as a child process, and speaks `framed`."""
