"""The workstation: recordings, training, scanning and the command."""
