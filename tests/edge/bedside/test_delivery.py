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
    assert (delivered, delivery.dropped, len(errors)) == ([0, 3, 4, 5], 2, 1)
