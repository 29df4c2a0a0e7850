import os

from phasewatch_edge.bedside.delivery import Delivery
from tests.processes import wait_until


def test_a_delivery_keeps_order_drops_the_oldest_and_outlives_errors():
    gate, waiting = os.pipe()
    delivered, errors = [], []

    def deliver(item):
        delivered.append(item)
        if item == 0:
            os.read(gate, 1)
            raise OSError("broken")

    delivery = Delivery(deliver, errors.append, capacity=3)
    delivery.put(0)
    wait_until(lambda: delivered)
    for item in range(1, 6):
        delivery.put(item)
    os.write(waiting, b"x")
    assert delivery.close(30)
    assert (delivered, delivery.dropped, len([*filter(None, errors)])) == ([0, 3, 4, 5], 2, 1)


def test_what_failed_is_tried_again_first_and_what_is_urgent_is_dropped_last():
    delivered, results = [], []

    def deliver(item):
        if not has_room:
            raise OSError("full")
        delivered.append(item)

    has_room = False
    delivery = Delivery(deliver, results.append, 3, retries=True, is_urgent=str.isupper)
    assert delivery.put_and_wait("A", 30)
    for item in "bcde":
        delivery.put(item)
    has_room = True
    wait_until(lambda: len(delivered) == 3)
    assert (delivered, bool(results[0]), results[-1]) == (["A", "d", "e"], True, None)
