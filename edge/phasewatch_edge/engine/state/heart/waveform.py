"""The block that describes the newest seconds of an ECG by features free of gain and polarity."""

from phasewatch_edge.engine.blocks import Block, Single, Singles

RATE = 64.0
HOP = 16  # Frames from one description to the next.
WINDOW = 128
HOPS_A_WINDOW = WINDOW // HOP
LEAD_IN = 7  # Frames before the window that its bands need.
KEPT = HOP + WINDOW
LAGS = 48
BANDS = 4
SHAPE_FEATURES = 9
REPEAT_FEATURES = 4
FEATURES = BANDS * SHAPE_FEATURES + 2 * REPEAT_FEATURES + 3
# The networks see the newest window's features, then those of the window before it.
INPUTS = 2 * FEATURES


class Waveform(Block):
    trace: Singles  # The window and the hop before it. Its last hop is being filled.
    scaled: Singles  # The same, divided by the peak of the window and its lead-in.
    band: Singles  # One band of the window, then zeros for the longest lag.
    products: Singles
    inputs: Singles
    history: Singles  # The features of the last HOPS_A_WINDOW hops.
    frames: int = 0
    # Logarithms of the stream's usual size and of its usual peak in the QRS band.
    usual_size: Single = 0.0
    usual_peak: Single = 0.0


def new_waveform() -> Waveform:
    return Waveform(
        trace=Singles.full(KEPT),
        scaled=Singles.full(KEPT),
        band=Singles.full(WINDOW + LAGS),
        products=Singles.full(LAGS + 1),
        inputs=Singles.full(INPUTS),
        history=Singles.full(HOPS_A_WINDOW * FEATURES),
    )
