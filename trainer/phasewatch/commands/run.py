"""Watch a live source and print alarms."""

from phasewatch_edge.commands.run import add_arguments, run

__all__ = ["add_arguments", "run"]
