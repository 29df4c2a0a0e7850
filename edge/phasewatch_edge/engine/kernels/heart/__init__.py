"""The kernels behind the rhythm alarms and the heart rate."""
