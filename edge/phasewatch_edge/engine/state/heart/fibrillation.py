"""The blocks that weigh the evidence of fibrillation on one lead."""

import math

from phasewatch_edge.engine.blocks import Block, Constant, Single, Singles
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.heart.filters import Filter, load_filter
from phasewatch_edge.engine.state.heart.network import LARGEST_WEIGHT, Layer, load_layer
from phasewatch_edge.engine.state.heart.waveform import INPUTS, RATE, Waveform, new_waveform


class Classifier(Block):
    """One layer of rectified units, whose weighted sum is the logarithm of the odds."""

    layer: Layer
    outputs: Constant[Singles]
    bias: Single
    drain: Single
    threshold: Single
    ceiling: Single


class Fibrillation(Block):
    filter: Filter
    waveform: Waveform
    waiting: int = 1  # For a gap or a flat run to end.
    bridged: Single = 0.0  # The share of recent frames that stood in for a gap.
    odds: Single = -math.inf
    evidence: Single = 0.0
    lasting: Single = 0.0  # Seconds for which the classifier has mostly found fibrillation.


def load_classifier(network: Fields, decision: Fields) -> Classifier:
    threshold = decision.number("vf_threshold", 1e-3, 1e3)
    ceiling = decision.number("vf_ceiling", threshold, 1e4)
    if ceiling == threshold:
        decision.fail("vf_ceiling", "must be above the threshold")
    layer = load_layer(network, INPUTS)
    return Classifier(
        layer=layer,
        outputs=network.singles("outputs", -LARGEST_WEIGHT, LARGEST_WEIGHT, len(layer.biases)),
        bias=network.number("bias", -LARGEST_WEIGHT, LARGEST_WEIGHT),
        drain=decision.number("vf_drain", -3, 3),
        threshold=threshold,
        ceiling=ceiling,
    )


def load_fibrillation(front: Fields, source_rate: float) -> Fibrillation:
    return Fibrillation(filter=load_filter(front, RATE, source_rate), waveform=new_waveform())
