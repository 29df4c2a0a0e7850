"""Speed and footprint, ours and the peers' in one run. Only ratios carry over."""

from collections.abc import Iterator

# A measure, our figure, and the target.
Rows = Iterator[tuple[str, str, str]]
