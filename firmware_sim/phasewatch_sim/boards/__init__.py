"""The firmware of real boards, one a file."""
