"""Early-warning indicators of a latent stochastic system (Feng et al., 2024)."""

import math

from phasewatch_edge.engine.blocks import Floats
from phasewatch_edge.engine.kernels.change.sde_inputs import gather, is_starting
from phasewatch_edge.engine.kernels.support import kernel
from phasewatch_edge.engine.state.change.sde import Entropy, Equation, Inputs, Map, Recent, State

DISTANCE, ACTION, ENTROPY, TRANSITION, LATENT = range(5)


@kernel
def prepare(system: State) -> None:
    pass


@kernel
def step(system: State, frame: Floats, statistics: Floats) -> bool:
    if not gather(system.inputs, frame):
        return system.has_data == 1
    latent = system.map.latent
    known = _count_known(system.inputs.point)
    system.has_data = 1 if known > 0 or is_starting(system.inputs) else 0
    if known == 0:
        system.equation.previous[0] = math.nan
        return system.has_data == 1
    statistics[DISTANCE] = _compare(system.map, system.inputs, known)
    _extend(system.map)
    statistics[LATENT] = latent[0]
    if not math.isnan(system.equation.previous[0]):
        statistics[ACTION] = _mean_with(system.actions, _action(system.equation, latent))
    away = False
    for axis in range(len(latent)):
        system.equation.previous[axis] = latent[axis]
        away |= not system.home_low[axis] <= latent[axis] <= system.home_high[axis]
    statistics[TRANSITION] = _mean_with(system.absences, 1.0 if away else 0.0)
    statistics[ENTROPY] = _sample_entropy(system.entropy, latent)
    return True


@kernel
def _count_known(point: Floats) -> int:
    known = 0
    for axis in range(len(point)):
        known += 0 if math.isnan(point[axis]) else 1
    return known


@kernel
def _compare(chart: Map, inputs: Inputs, known: int) -> float:
    """Set the directed kernel's exponent for each landmark, and give the nearest one's distance.

    Sums over the axes are means over those known, so that a dead channel just drops out.
    """
    axes, nearest, share = len(inputs.point), math.inf, 1.0 / known
    scale = share / chart.epsilon
    for landmark in range(len(chart.exponents)):
        square, along = 0.0, 0.0
        for axis in range(axes):
            if not math.isnan(inputs.point[axis]):
                gap = inputs.point[axis] - chart.landmarks[landmark * axes + axis]
                square += gap * gap
                along += gap * inputs.velocity[axis]
        nearest = min(nearest, square)
        chart.exponents[landmark] = square * scale + chart.direction * (along * scale) ** 2
    return math.sqrt(nearest * share)


@kernel
def _extend(chart: Map) -> None:
    """The Nystrom extension. Weights are relative to the largest, so they cannot all vanish."""
    least, total, dimension = math.inf, 0.0, len(chart.latent)
    for landmark in range(len(chart.exponents)):
        least = min(least, chart.exponents[landmark])
    for axis in range(dimension):
        chart.latent[axis] = 0.0
    for landmark in range(len(chart.exponents)):
        weight = math.exp(least - chart.exponents[landmark])
        total += weight
        for axis in range(dimension):
            chart.latent[axis] += weight * chart.coordinates[landmark * dimension + axis]
    for axis in range(dimension):
        chart.latent[axis] = chart.latent[axis] / total - chart.centre[axis]


@kernel
def _action(equation: Equation, latent: Floats) -> float:
    """The Onsager-Machlup action of the step from `equation.previous` to `latent`."""
    terms, action = len(equation.powers) // len(latent), 0.0
    for axis in range(len(latent)):
        drift, noise, slope = 0.0, 0.0, 0.0
        for term in range(terms):
            value = _term(equation, term, -1)
            drift += equation.drift[axis * terms + term] * value
            noise += equation.noise[axis * terms + term] * value
            slope += equation.drift[axis * terms + term] * _term(equation, term, axis)
        kick = latent[axis] - equation.previous[axis] - drift
        noise = min(max(noise, equation.least_noise[axis]), equation.most_noise[axis])
        action += 0.5 * (kick * kick * math.exp(-noise) + slope)
    return action


@kernel
def _term(equation: Equation, term: int, along: int) -> float:
    """A monomial at the previous point, or its derivative if `along` is an axis."""
    value, dimension = 1.0, len(equation.previous)
    for axis in range(dimension):
        power = equation.powers[term * dimension + axis] + 0
        if axis == along:
            value *= power
            power -= 1
        for _ in range(power):
            value *= equation.previous[axis]
    return value


@kernel
def _sample_entropy(entropy: Entropy, latent: Floats) -> float:
    """Each step compares only the newest stretch with those before, so the work is linear."""
    window, dimension = len(entropy.runs), len(latent)
    short, long, earlier = 0, 0, entropy.place
    for lag in range(window):
        earlier = earlier - 1 if earlier > 0 else window - 1
        close = True
        for axis in range(dimension):
            gap = latent[axis] - entropy.history[earlier * dimension + axis]
            close &= abs(gap) < entropy.tolerance
        run = min(entropy.runs[lag] + 1, entropy.long) if close else 0
        entropy.runs[lag] = run
        short += 1 if run >= entropy.short else 0
        long += 1 if run >= entropy.long else 0
    for axis in range(dimension):
        entropy.history[entropy.place * dimension + axis] = latent[axis]
    entropy.place = entropy.place + 1 if entropy.place + 1 < window else 0
    # One more match of each length keeps the ratio finite.
    shorts = window * _mean_with(entropy.short_matches, float(short)) + 1.0
    longs = window * _mean_with(entropy.long_matches, float(long)) + 1.0
    return math.log(shorts / longs)


@kernel
def _mean_with(recent: Recent, value: float) -> float:
    """Summed afresh, because a running sum would keep the rounding of one huge value for good."""
    recent.values[recent.place] = value
    recent.place = recent.place + 1 if recent.place + 1 < len(recent.values) else 0
    total = 0.0
    for place in range(len(recent.values)):
        total += recent.values[place]
    return total / len(recent.values)
