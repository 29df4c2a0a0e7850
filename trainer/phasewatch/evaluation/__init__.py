"""Scores alarms against labelled recordings."""
