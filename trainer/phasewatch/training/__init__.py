"""From a baseline to a model. `train.py` leads through the rest."""
