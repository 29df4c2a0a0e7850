"""From counts to the figures that are reported. An undefined one is None."""

import statistics
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from scipy.special import gammaincinv

from phasewatch.evaluation.record import SCORED, Result
from phasewatch.evaluation.scores import Ec57, Score, Szcore, pooled

Figures = dict[str, Any]


def report(results: Mapping[str, Result]) -> Figures:
    done = {name: result for name, result in results.items() if result.error is None}
    able = {name: [one for one in done.values() if name in one.watched] for name in SCORED}
    totals = {
        name: pooled([one.scores[name] for one in able[name] or done.values()]) for name in SCORED
    }
    scales = next((result.curve for result in done.values()), {})
    return {
        "records": [_record(name, result) for name, result in done.items()],
        "failed": [
            {"record": name, "error": result.error}
            for name, result in results.items()
            if name not in done
        ],
        "total": {
            "watched": [name for name in SCORED if able[name]],
            "conditions": {name: figures(total) for name, total in totals.items()},
            "time_in_technical_alarm": _ratio(
                sum(one.technical_seconds for one in done.values()),
                totals["changed"].scored_seconds,
            ),
        },
        "curve": [
            {"scale": scale, **figures(pooled([one.curve[scale] for one in done.values()]))}
            for scale in scales
        ],
    }


def figures(score: Score) -> Figures:
    delays = [delay for delay in score.delays if delay is not None]
    count, hours = len(score.false_alarms), score.quiet_seconds / 3600
    return {
        "events": len(score.delays),
        "hits": len(delays),
        "hits_by_5_s": sum(delay <= 5 for delay in delays),
        "hits_by_10_s": sum(delay <= 10 for delay in delays),
        "median_delay": statistics.median(delays) if delays else None,
        "false_alarms": count,
        "quiet_hours": hours,
        "false_alarms_per_hour": _ratio(count, hours),
        "false_alarms_per_hour_95": [n / hours for n in poisson_interval(count)] if hours else None,
        "time_falsely_on": _ratio(score.falsely_on_seconds, score.quiet_seconds),
        "scored_hours": score.scored_seconds / 3600,
        "time_in_alarm": _ratio(score.on_seconds, score.scored_seconds),
        "ec57": _ec57(score.ec57),
        "ec57_after_5_min": _ec57(score.ec57_after_5_min),
        "szcore": _szcore(score.szcore),
    }


def poisson_interval(count: int) -> tuple[float, float]:
    """Garwood's exact 95 % interval for the mean of a Poisson count."""
    low = float(gammaincinv(count, 0.025)) if count else 0.0
    return low, float(gammaincinv(count + 1, 0.975))


def _record(name: str, result: Result) -> Figures:
    return {
        "record": name,
        "baseline": result.baseline,
        "warnings": result.warnings,
        "watched": list(result.watched),
        "conditions": {
            condition: figures(score)
            | {"onsets": score.onsets, "delays": score.delays, "false_at": score.false_alarms}
            for condition, score in result.scores.items()
        },
        "time_in_technical_alarm": _ratio(
            result.technical_seconds, result.scores["changed"].scored_seconds
        ),
    }


def _ec57(counts: Ec57) -> Figures:
    # Rounded, so that labels which fill the time leave none, however their lengths add up.
    negative = round(counts.seconds - counts.reference_seconds, 6)
    false = round(counts.detected_seconds - counts.shared_seconds, 6)
    return asdict(counts) | {
        "episode_sensitivity": _ratio(counts.reference_matched, counts.reference),
        "episode_predictivity": _ratio(counts.detected_matched, counts.detected),
        "duration_sensitivity": _ratio(counts.shared_seconds, counts.reference_seconds),
        "duration_predictivity": _ratio(counts.shared_seconds, counts.detected_seconds),
        "duration_specificity": _ratio(negative - false, negative),
    }


def _szcore(counts: Szcore) -> Figures:
    true, false = counts.true_positives, counts.false_positives
    return asdict(counts) | {
        "sensitivity": _ratio(true, counts.reference),
        "precision": _ratio(true, true + false),
        "f1": _ratio(2 * true, true + false + counts.reference),
        "false_positives_per_day": _ratio(false, counts.seconds / 86400),
    }


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
