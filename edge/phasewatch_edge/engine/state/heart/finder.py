"""The blocks that find the beats on one ECG lead. Times are in frames."""

from phasewatch_edge.engine.blocks import Block, Floats, Singles

RATE = 128.0
RING = 512
REACH = 12  # A candidate is the envelope's maximum within this many frames either side.
AHEAD = 32  # It is judged so long after that peak.
ENVELOPE_DELAY = 6
REFRACTORY = 22
LONG_AGO = 1 << 20

# A template holds the slope around a beat, and the coarse wave out to the start of its T wave.
SLOPE_POINTS, SLOPE_BEFORE = 40, 14
WAVE_POINTS, WAVE_BEFORE, WAVE_STEP = 13, 20, 4
SHIFTS = 16
TEMPLATES = 4

# The network's inputs, in four groups, and the logarithms of odds that it gives.
SHAPE, SURROUNDINGS, LIKENESS, TIMING, INPUTS = 0, 62, 95, 114, 124
BEAT, VENTRICULAR, SPIKE = range(3)
FINDINGS = 4


class Template(Block):
    """One kind of beat that this lead has lately shown, and how the newest candidate fits it."""

    slope: Singles  # Both have unit norm.
    wave: Singles
    height: float = 0.0  # Of the envelope.
    swing: float = 0.0  # From the trace's lowest point to its highest.
    sharpness: float = 0.0
    weight: float = 0.0  # How many recent beats were of this kind.
    # The intervals before and after such beats, in usual intervals.
    lead_in: float = 1.0
    lead_out: float = 1.0
    shift: int = 0
    slope_fit: float = 0.0
    wave_fit: float = 0.0


class Finding(Block):
    """A judged candidate."""

    time: int = -LONG_AGO
    height: float = 0.0
    beat: float = 0.0  # These three are logarithms of odds.
    ventricular: float = 0.0  # If it is a beat.
    spike: float = 0.0  # A pacing spike that no beat follows.
    fit: float = 0.0  # Its correlation with the usual beat.
    similarity: float = 0.0  # Its correlation with the beat before.


class Finder(Block):
    trace: Floats  # Three rings by frame.
    slope: Floats
    envelope: Floats
    slopes: Singles  # Around the candidate, for every shift of a template.
    powers: Singles  # Of those slopes, at each shift.
    products: Singles
    wave: Singles
    inputs: Singles
    templates: list[Template]
    previous: Template  # The last beat alone.
    findings: list[Finding]  # A ring.
    frames: int = 0
    found: int = 0
    usual: int = 0  # A place in `templates`.
    latest: int = 0  # The place of the last beat's kind.
    in_run: int = 0  # Whether `vt` holds. Its beats then cannot become the usual template.
    rising: float = 0.0  # The envelope after the first of its two smoothings.
    loudest: float = 0.0  # The envelope's fading maximum.
    swing: float = 0.0  # This and `sharpness` describe the newest candidate.
    sharpness: float = 0.0
    last_beat: int = -LONG_AGO
    last_fit: float = 0.0
    last_interval: float = RATE
    usual_interval: float = RATE


def new_finder() -> Finder:
    return Finder(
        trace=Floats.full(RING),
        slope=Floats.full(RING),
        envelope=Floats.full(RING),
        slopes=Singles.full(SLOPE_POINTS + SHIFTS),
        powers=Singles.full(SHIFTS),
        products=Singles.full(SHIFTS),
        wave=Singles.full(WAVE_POINTS),
        inputs=Singles.full(INPUTS),
        templates=[_new_template() for _ in range(TEMPLATES)],
        previous=_new_template(),
        findings=[Finding() for _ in range(FINDINGS)],
    )


def _new_template() -> Template:
    return Template(slope=Singles.full(SLOPE_POINTS), wave=Singles.full(WAVE_POINTS))
