"""The blocks of small neural networks."""

from phasewatch_edge.engine.blocks import Block, Constant, Singles
from phasewatch_edge.engine.fields import Fields

UNIT_GROUP = 16  # Units are computed this many at a time.
LARGEST_WEIGHT = 1e6
_MOST_UNITS = 256


class Layer(Block):
    weights: Constant[Singles]  # By group of units, then by input, then by unit.
    biases: Constant[Singles]
    sums: Singles


def load_layer(fields: Fields, inputs: int) -> Layer:
    biases = fields.singles("biases", -LARGEST_WEIGHT, LARGEST_WEIGHT)
    units = len(biases)
    if not 0 < units <= _MOST_UNITS or units % UNIT_GROUP:
        fields.fail("biases", f"must hold a multiple of {UNIT_GROUP} values, up to {_MOST_UNITS}")
    by_input = fields.singles("weights", -LARGEST_WEIGHT, LARGEST_WEIGHT, inputs * units)
    weights = Singles()
    for group in range(0, units, UNIT_GROUP):
        for start in range(group, len(by_input), units):
            weights.extend(by_input[start : start + UNIT_GROUP])
    return Layer(weights=weights, biases=biases, sums=Singles.full(units))


def load_layers(fields: Fields, name: str, inputs: int) -> list[Layer]:
    layers = []
    for entry in fields.maps(name, most=4):
        layers.append(load_layer(entry, inputs))
        inputs = len(layers[-1].biases)
    return layers
