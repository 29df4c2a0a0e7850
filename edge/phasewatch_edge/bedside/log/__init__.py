"""What is kept: the alarm log, clips, the rolling recording, trends and learned states."""
