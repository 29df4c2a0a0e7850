"""Runs one reader under limits. Unless its last parcel is None, the file could not be read."""

import logging
import math
import os
import pickle
import sys
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from phasewatch.recordings.foreign.parcels import Remark
from phasewatch.recordings.sizes import memory_limit
from phasewatch_edge.errors import InputError

# Beyond what the libraries take to load: for any file, and for each of its bytes.
_SECONDS, _SECONDS_A_BYTE = 10, 5e-6
_LIBRARIES_MEMORY = 1 << 27


def _limit(path: Path) -> None:
    """Where the system can."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        # The samples may lie beside a header of the same name.
        size = sum(one.stat().st_size for one in path.parent.iterdir() if one.stem == path.stem)
        seconds = math.ceil(time.process_time() + _SECONDS + _SECONDS_A_BYTE * size)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        memory = _LIBRARIES_MEMORY + memory_limit(size)
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))


def main() -> None:
    library, reader, path, choices = pickle.load(sys.stdin.buffer)
    # Libraries print.
    with open(os.dup(1), "wb") as parent:
        os.dup2(2, 1)

        class Forward(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                pickle.dump(Remark(record.getMessage()), parent)

        logging.getLogger("phasewatch").addHandler(Forward())
        import_module(library)
        module, function = reader.split(".")
        read = getattr(import_module(f"{__package__}.{module}"), function)
        _limit(path)
        try:
            for parcel in read(path, choices):
                pickle.dump(parcel, parent)
        except InputError as error:
            pickle.dump(error, parent)
        pickle.dump(None, parent)


if __name__ == "__main__":
    main()
