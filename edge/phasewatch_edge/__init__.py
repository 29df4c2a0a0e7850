"""What runs on the device: models, sources, wire protocols and alarms."""

from phasewatch_edge.engine.model import Model, load_model
from phasewatch_edge.errors import InputError
from phasewatch_edge.events import Alarm
from phasewatch_edge.monitor import Monitor

__all__ = ["Alarm", "InputError", "Model", "Monitor", "load_model"]
