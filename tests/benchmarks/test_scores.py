import math

import numpy as np
import pytest

from benchmarks.onset import judge
from benchmarks.papers.moving import detection_scores, permutation_entropy, preemption


def test_p_and_ph_of_the_papers_example():
    entropy = -sum(share * math.log(share) for share in (0.3, 0.2, 0.1, 0.4)) / math.log(10)
    on = np.array([*"0001101111"]) == "1"
    assert detection_scores(on) == pytest.approx((1.2, 1.2 * (1 - entropy)))
    assert preemption(on) == (4, 0.6)


def test_permutation_entropy_counts_order_patterns():
    assert permutation_entropy(np.arange(300.0), 1)[-1] == 0
    assert permutation_entropy(np.tile([0.0, 2, 1, 3], 99), 1)[-1] == pytest.approx(math.log(4))


def test_protocol_a_merges_close_raises_and_ignores_the_baseline_and_the_run_up():
    result = judge("x", [(50, 60), (110, 112), (120, 121), (140, 141), (180, 181), (207, 300)], 200)
    assert (result.delay, result.false_alarms, result.falsely_on) == (7, 2, 4)
    assert judge("x", [(211, 300)], 200).delay is None
