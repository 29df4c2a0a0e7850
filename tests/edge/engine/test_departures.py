import numpy as np
import pytest

from phasewatch_edge.engine.departures import departures
from phasewatch_edge.engine.state.change.profile import Bands

# A channel that may wander far, with steady size and pattern.
WANDERER = Bands(24, [-10, -0.4, 0.1, -0.3, -0.7], [10, 0.4, 0.9, 0.9, 0.1])


@pytest.mark.parametrize(
    ("level", "fine", "how"),
    [(-2, -0.2, "level down"), (2, -0.2, "level up"), (-2, 0.5, "size up"), (0, -0.2, "size up")],
)
def test_a_wider_spread_is_a_level_on_its_way_if_the_moves_are_as_before(level, fine, how):
    features = [level, np.log(2), fine, 0.3, -0.3]
    (found,) = departures(lambda _: features.copy(), [WANDERER], [], [(0, 1)], has_level=True)
    assert found.how == how
