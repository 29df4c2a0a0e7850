import argparse
import sys
from pathlib import Path

from benchmarks import ward
from benchmarks.ward import real, simulated


def main() -> int:
    parser = argparse.ArgumentParser(description=ward.__doc__)
    parser.add_argument("--only", choices=("real", "simulated"))
    parser.add_argument("--beds", type=int, help="default: 50 real, and 1,000 simulated")
    parser.add_argument("--pictures", type=Path, metavar="DIR", help="also save screenshots")
    arguments = parser.parse_args()
    is_good = arguments.only == "simulated" or real.measure(
        arguments.beds or 50, arguments.pictures
    )
    for has_traces in () if arguments.only == "real" else (False, True):
        is_good &= simulated.measure(arguments.beds or 1000, has_traces=has_traces)
    return 0 if is_good else 1


if __name__ == "__main__":
    sys.exit(main())
