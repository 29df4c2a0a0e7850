"""Recordings in WFDB, EDF, BDF, NumPy and text files, behind one interface."""

from phasewatch.recordings.formats import read
from phasewatch.recordings.recording import Recording

__all__ = ["Recording", "read"]
