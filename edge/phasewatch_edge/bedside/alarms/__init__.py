"""The table of alarms, with latching, standby, and what is carried over a restart."""
