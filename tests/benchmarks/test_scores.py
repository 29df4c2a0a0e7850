import math

import numpy as np
import pytest

from benchmarks.onset import judge
from benchmarks.papers.moving import detection_scores, permutation_entropy, preemption
from benchmarks.plain import Alarms
from benchmarks.signals.cases import Case
from benchmarks.signals.measures import tally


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


def test_protocol_m_counts_every_raise_and_gives_no_credit_for_being_on_already():
    labels = np.isin(np.arange(1000), [*range(200, 210), *range(600, 610)])
    case = Case("x", np.zeros((1, 1)), np.zeros((1000, 1)), labels, 1.0, grace=40)
    on = np.isin(np.arange(1000), [200, *range(590, 700)])
    found = tally(case, Alarms(np.array([200, 590, 699]), on, top=510))
    assert (found.found, found.false, found.healthy_on, found.is_top) == (1, 2, 60, True)
    assert found.nab == pytest.approx(1 - 1 - 0.11 - 0.11, abs=0.003)
