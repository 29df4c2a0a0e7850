"""Bytes to samples: sources, wire protocols, and the checks of a link's clock, rate and scale."""
