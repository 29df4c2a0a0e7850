"""The blocks that find the beats on one ECG lead. Times are in frames."""

from phasewatch_edge.engine.blocks import Block, Single, Singles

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
WAVE_SPAN = (WAVE_POINTS - 1) * WAVE_STEP + SHIFTS
TEMPLATES = 4

# The network's inputs, in four groups, and the logarithms of odds that it gives.
SHAPE, SURROUNDINGS, LIKENESS, TIMING, INPUTS = 0, 62, 95, 114, 124
BEAT, VENTRICULAR, SPIKE = range(3)
FINDINGS = 4


class Template(Block):
    """One kind of beat that this lead has lately shown, and how the newest candidate fits it."""

    slope: Singles  # Both have unit norm.
    wave: Singles
    height: Single = 0.0  # Of the envelope.
    swing: Single = 0.0  # From the trace's lowest point to its highest.
    sharpness: Single = 0.0
    weight: Single = 0.0  # How many recent beats were of this kind.
    # The intervals before and after such beats, in usual intervals.
    lead_in: Single = 1.0
    lead_out: Single = 1.0
    shift: int = 0
    slope_fit: Single = 0.0
    wave_fit: Single = 0.0


class Finding(Block):
    """A judged candidate."""

    time: int = -LONG_AGO
    height: Single = 0.0
    beat: Single = 0.0  # These three are logarithms of odds.
    ventricular: Single = 0.0  # If it is a beat.
    spike: Single = 0.0  # A pacing spike that no beat follows.
    fit: Single = 0.0  # Its correlation with the usual beat.
    similarity: Single = 0.0  # Its correlation with the beat before.


class Finder(Block):
    trace: Singles  # Three rings by frame.
    slope: Singles
    envelope: Singles
    slopes: Singles  # Around the candidate, for every shift of a template.
    powers: Singles  # Of those slopes, at each shift.
    products: Singles
    waves: Singles  # From each frame around the candidate, the sum of WAVE_STEP frames.
    wave: Singles  # Its points at one shift.
    inputs: Singles
    templates: list[Template]
    previous: Template  # The last beat alone.
    findings: list[Finding]  # A ring.
    frames: int = 0
    found: int = 0
    usual: int = 0  # A place in `templates`.
    latest: int = 0  # The place of the last beat's kind.
    in_run: int = 0  # Whether `vt` holds. Its beats then cannot become the usual template.
    rising: Single = 0.0  # The envelope after the first of its two smoothings.
    loudest: Single = 0.0  # The envelope's fading maximum.
    swing: Single = 0.0  # This and `sharpness` describe the newest candidate.
    sharpness: Single = 0.0
    last_beat: int = -LONG_AGO
    last_fit: Single = 0.0
    last_interval: Single = RATE
    usual_interval: Single = RATE


def new_finder() -> Finder:
    return Finder(
        trace=Singles.full(RING),
        slope=Singles.full(RING),
        envelope=Singles.full(RING),
        slopes=Singles.full(SLOPE_POINTS + SHIFTS),
        powers=Singles.full(SHIFTS),
        products=Singles.full(SHIFTS),
        waves=Singles.full(WAVE_SPAN + WAVE_STEP),
        wave=Singles.full(WAVE_POINTS),
        inputs=Singles.full(INPUTS),
        templates=[_new_template() for _ in range(TEMPLATES)],
        previous=_new_template(),
        findings=[Finding() for _ in range(FINDINGS)],
    )


def _new_template() -> Template:
    return Template(slope=Singles.full(SLOPE_POINTS), wave=Singles.full(WAVE_POINTS))
