"""Save a live source as CSV, to train on the very board that will be watched."""

from phasewatch_edge.commands.record import add_arguments, run

__all__ = ["add_arguments", "run"]
