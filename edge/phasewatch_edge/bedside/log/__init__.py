"""What is kept: the alarm log, clips, trends and learned states."""
