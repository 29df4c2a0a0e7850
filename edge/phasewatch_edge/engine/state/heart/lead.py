"""The block that holds one ECG lead, and the measures of its signal quality."""

from phasewatch_edge.engine.blocks import Block, Floats
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.heart.atria import PWave, new_p_wave
from phasewatch_edge.engine.state.heart.beats import Beats, new_beats
from phasewatch_edge.engine.state.heart.contact import Contact
from phasewatch_edge.engine.state.heart.fibrillation import Fibrillation, load_fibrillation
from phasewatch_edge.engine.state.heart.finder import LONG_AGO, RATE, Finder, new_finder
from phasewatch_edge.engine.state.signal.front_end import FrontEnd, load_front_end, working_rate

TICK = 8  # Frames between evaluations of the alarm rules.
TICK_SECONDS = TICK / RATE
DEAD_MISSES = 8  # The most that `Lead.misses` counts.


class Lead(Block):
    """Times are in the finder's frames."""

    channel: int
    contact: Contact
    fibrillation: Fibrillation
    front: FrontEnd
    sample: Floats
    finder: Finder
    p_wave: PWave
    beats: Beats  # As this lead alone shows them.
    # A beat's size on this lead: its envelope's height, and peak to peak. 0 until it is known.
    height: float = 0.0
    swing: float = 0.0
    alike: int = 0  # Sure beats in a row that were each like the one before.
    matched_beats: int = 0  # How many sure beats have matched earlier ones.
    order: int = 0  # Up for an organised beat, and down for any other.
    # The times of the last beats that were sure, similar to the one before, and organised.
    sure_at: int = -LONG_AGO
    similar_at: int = -LONG_AGO
    organised_at: int = -LONG_AGO
    active_at: int = -LONG_AGO  # When the envelope was last high enough for a beat.
    peak: float = 0.0  # The envelope's maximum over about the last 2 s.
    busy: float = 0.0  # The recent share of the time for which it was well above rest.
    error: float = 0.0  # The expected number of misclassified candidates in the last seconds.
    uncertainty: float = 0.0  # The same since its last beat, plus gaps and overloads.
    misses: int = 0  # Up for a beat that another lead was sure of alone, and down for one shown.
    pause: float = 0.0  # Seconds for which this lead has reliably shown no beat.
    unreadable_time: float = 0.0  # Grows while it is unreadable, up to the timeout.
    unreadable: int = 0
    is_out: int = 0  # Whether it is missing or stuck.


def load_lead(channel: int, vf_front: Fields, beat_front: Fields, source_rate: float) -> Lead:
    if working_rate(beat_front) != RATE:
        beat_front.fail("rate", f"must be {RATE:g}")
    return Lead(
        channel=channel,
        contact=Contact(),
        fibrillation=load_fibrillation(vf_front, source_rate),
        front=load_front_end(beat_front, 1, source_rate),
        sample=Floats.full(1),
        finder=new_finder(),
        p_wave=new_p_wave(),
        beats=new_beats(),
    )
