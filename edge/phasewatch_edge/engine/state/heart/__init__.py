"""The blocks behind the rhythm alarms and the heart rate."""
