"""Decides `vt`, by summing the odds of each beat in a fast run."""

from phasewatch_edge.engine.kernels.heart import beats
from phasewatch_edge.engine.kernels.single import single_kernel
from phasewatch_edge.engine.state.heart.rhythm import VF_SCORE, Rhythm

# Evidence is in log odds. It decays, so that a long run of uncertain beats raises nothing.
STRONGEST_ODDS, FAST_ODDS, UNSURE_ODDS = 6.0, 0.6, -0.6
USUAL_SIMILARITY, SIMILARITY_ODDS = 0.8, 4.0
# A run that begins with no change of shape most likely comes from above the ventricles.
OLD_SHAPE, OLD_SHAPE_ODDS = 0.93, -1.1
FADING, THRESHOLD, CEILING = 0.85, 7.0, 16.0
SHORTEST_RUN_THRESHOLD = 9.0  # One misjudged beat could make a run of the fewest beats.
SLACK = 1.2  # One interval of a run may be this much longer than the limit on their mean.
RECOVERY_BEATS = 4


@single_kernel
def take_beat(rhythm: Rhythm) -> None:
    rules, run, stream = rhythm.rules, rhythm.run, rhythm.beats
    beat = beats.back(stream, 0)
    gain = min(beat.ventricular, STRONGEST_ODDS) + FAST_ODDS
    if beat.interval > SLACK * run.longest_interval or run.evidence == 0.0:
        run.evidence, run.beats, run.start = 0.0, 0, beat.time
        run.has_old_shape = beat.similarity > OLD_SHAPE
    else:
        credit = SIMILARITY_ODDS * (beat.similarity - USUAL_SIMILARITY)
        credit += OLD_SHAPE_ODDS * run.has_old_shape
        gain += credit + (0.0 if beat.sure else UNSURE_ODDS)
    run.evidence = min(max(FADING * run.evidence + gain, 0.0), CEILING)
    run.beats += 1
    is_fast = beat.time - run.start < (run.beats - 1) * run.longest_interval
    is_over = run.beats == 1 or not is_fast
    threshold = THRESHOLD if run.beats > run.fewest_beats else SHORTEST_RUN_THRESHOLD
    if run.beats >= run.fewest_beats and is_fast and run.evidence > threshold:
        rules.vt, run.beats_at_alarm = max(rules.vt, 1.0), stream.count
    elif is_over and stream.count - run.beats_at_alarm >= RECOVERY_BEATS:
        rules.vt = 0.0 if beats.are_sure(stream, beats.STEADY) else rules.vt
    if run.beats > 2 * beats.USUAL:
        # Its rate is that of its newest beats, however long it has lasted.
        run.beats, run.start = beats.USUAL + 1, beats.back(stream, beats.USUAL).time
    for index in range(len(rhythm.leads)):
        rhythm.leads[index].finder.in_run = rules.vt > 0.0


@single_kernel
def tick(rhythm: Rhythm) -> None:
    """Fibrillation begins with such runs, so the likelier it is, the slower they are confirmed."""
    if rhythm.rules.vt > 0.0:
        rhythm.rules.vt += max(1 - rhythm.readings[VF_SCORE], 0.0)
