"""Teaches the network that says whether a candidate is a beat, and of what kind."""
