"""Changes that a user makes at the top of the sketch, as the old text and the new."""

NO_LEAD_OFF = ("HAS_LEAD_OFF = true", "HAS_LEAD_OFF = false")


def at_rate(rate):
    return "SIGNAL_HZ = 250", f"SIGNAL_HZ = {rate}"


def named(name):
    return 'SIGNAL_NAME[] = "ECG"', f'SIGNAL_NAME[] = "{name}"'
