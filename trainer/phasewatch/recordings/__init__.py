"""Recordings in any format, behind one interface."""

from phasewatch.recordings.formats import as_recording, read
from phasewatch.recordings.recording import Recording

__all__ = ["Recording", "as_recording", "read"]
