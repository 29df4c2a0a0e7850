"""Writing on a thread of its own. What a full disk refuses is written once there is room."""

from collections.abc import Callable

from phasewatch_edge.bedside.bed import Bed
from phasewatch_edge.bedside.delivery import Delivery, Item


def disk_writer(
    bed: Bed,
    name: str,
    write: Callable[[Item], None],
    capacity: int,
    is_urgent: Callable[[Item], bool] = lambda _: False,
) -> Delivery[Item]:
    def on_result(error: Exception | None) -> None:
        problem = f"cannot write ({error.strerror})" if isinstance(error, OSError) else error
        bed.trouble(name, str(problem) if problem else None)

    return Delivery(write, on_result, capacity, retries=True, is_urgent=is_urgent)
