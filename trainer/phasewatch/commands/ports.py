"""List the serial ports, to find the one that a board is on."""

from phasewatch_edge.commands.ports import add_arguments, run

__all__ = ["add_arguments", "run"]
