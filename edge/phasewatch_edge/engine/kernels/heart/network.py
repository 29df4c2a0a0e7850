"""Small neural networks, sixteen units at a time."""

from phasewatch_edge.engine.blocks import Singles
from phasewatch_edge.engine.kernels import simd
from phasewatch_edge.engine.kernels.single import single_kernel
from phasewatch_edge.engine.state.change.embedding import LANES
from phasewatch_edge.engine.state.heart.network import UNIT_GROUP, Layer

assert UNIT_GROUP == LANES, "apply computes one group of units at a time"


@single_kernel
def apply(layer: Layer, inputs: Singles, floor: float) -> None:
    """Fill `layer.sums`, with none below `floor`: 0 for rectified units."""
    count = len(inputs)
    for first in range(0, len(layer.biases), UNIT_GROUP):
        sums = simd.load(layer.biases, first)
        for index in range(count):
            weights = simd.load(layer.weights, first * count + index * UNIT_GROUP)
            sums += simd.splat(inputs[index]) * weights
        simd.store(layer.sums, first, simd.larger(sums, simd.splat(floor)))


@single_kernel
def dot(one: Singles, other: Singles) -> float:
    """Of two arrays of whole lanes."""
    sums = simd.splat(0.0)
    for first in range(0, len(one), LANES):
        sums += simd.load(one, first) * simd.load(other, first)
    return float(simd.total(sums))


@single_kernel
def evaluate(layers: list[Layer], inputs: Singles, floor: float) -> Singles:
    """The last layer's sums, with none below `floor`. The layers before it are rectified."""
    for index in range(len(layers)):
        apply(layers[index], inputs, floor if index == len(layers) - 1 else 0.0)
        inputs = layers[index].sums
    return inputs
