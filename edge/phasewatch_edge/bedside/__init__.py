"""From findings to people: one table of alarms, and the outputs that read it.

Each output does its slow work on a thread of its own, and reports its troubles to the bed.
"""
