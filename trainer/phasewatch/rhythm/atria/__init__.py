"""Teaches the network that finds atrial fibrillation in the intervals between beats."""
