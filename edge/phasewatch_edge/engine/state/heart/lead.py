"""The block that holds one ECG lead, and the measures of its signal quality."""

from phasewatch_edge.engine.blocks import Block, Single
from phasewatch_edge.engine.fields import Fields
from phasewatch_edge.engine.state.heart.atria import PWave, new_p_wave
from phasewatch_edge.engine.state.heart.beats import Beats, new_beats
from phasewatch_edge.engine.state.heart.contact import Contact
from phasewatch_edge.engine.state.heart.fibrillation import Fibrillation, load_fibrillation
from phasewatch_edge.engine.state.heart.filters import Filter, load_filter
from phasewatch_edge.engine.state.heart.finder import LONG_AGO, RATE, Finder, new_finder

TICK = 8  # Frames between evaluations of the alarm rules.
TICK_SECONDS = TICK / RATE
DEAD_MISSES = 8  # The most that `Lead.misses` counts.


class Lead(Block):
    """Times are in the finder's frames."""

    channel: int
    contact: Contact
    fibrillation: Fibrillation
    filter: Filter
    finder: Finder
    p_wave: PWave
    beats: Beats  # As this lead alone shows them.
    # A beat's size on this lead: its envelope's height, and peak to peak. 0 until it is known.
    height: Single = 0.0
    swing: Single = 0.0
    alike: int = 0  # Sure beats in a row that were each like the one before.
    matched_beats: int = 0  # How many sure beats have matched earlier ones.
    order: int = 0  # Up for an organised beat, and down for any other.
    # The times of the last beats that were sure, similar to the one before, and organised.
    sure_at: int = -LONG_AGO
    similar_at: int = -LONG_AGO
    organised_at: int = -LONG_AGO
    active_at: int = -LONG_AGO  # When the envelope was last high enough for a beat.
    peak: Single = 0.0  # The envelope's maximum over about the last 2 s.
    busy: Single = 0.0  # The recent share of the time for which it was well above rest.
    error: Single = 0.0  # The expected number of misclassified candidates in the last seconds.
    uncertainty: Single = 0.0  # The same since its last beat, plus gaps and overloads.
    misses: int = 0  # Up for a beat that another lead was sure of alone, and down for one shown.
    pause: Single = 0.0  # Seconds for which this lead has reliably shown no beat.
    unreadable_time: Single = 0.0  # Grows while it is unreadable, up to the timeout.
    unreadable: int = 0
    is_out: int = 0  # Whether it is missing or stuck.


def load_lead(channel: int, vf_front: Fields, beat_front: Fields, source_rate: float) -> Lead:
    return Lead(
        channel=channel,
        contact=Contact(),
        fibrillation=load_fibrillation(vf_front, source_rate),
        filter=load_filter(beat_front, RATE, source_rate),
        finder=new_finder(),
        p_wave=new_p_wave(),
        beats=new_beats(),
    )
