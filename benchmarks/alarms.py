"""Every accuracy figure of `changed`, as a Markdown table."""

import argparse
import logging
from collections.abc import Iterator
from importlib import import_module

PARTS = (
    "ecg_change",
    "seizures",
    "segments",
    "machines",
    "relearning",
    "signals",
    "ablation",
    "false_alarms",
    "peers",
)


def rows(parts: list[str]) -> Iterator[tuple[str, str]]:
    for part in parts:
        yield from import_module(f"benchmarks.{part}").protocols()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="just this part")
    chosen = parser.parse_args().only or list(PARTS)
    logging.disable(logging.WARNING)
    print("| Protocol | Result |\n|---|---|")
    for label, line in rows(chosen):
        print(f"| {label} | {line} |", flush=True)
