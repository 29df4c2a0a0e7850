"""`polar:` and `lsl:`, which need a library. It runs in a child, so its crash stops nothing."""

import logging
import os
import sys
from importlib.util import find_spec

import phasewatch_edge
from phasewatch_edge.errors import InputError
from phasewatch_edge.link.sources.program import Program

log = logging.getLogger(__name__)

# For each scheme, its library and how to get that for the Python that a bundle uses.
LIBRARIES = {
    "polar": ("bleak", "`sudo apt install python3-bleak`"),
    "lsl": ("pylsl", "build liblsl and run `sudo pip install --break-system-packages pylsl`"),
}
_CHILD = "import sys; from phasewatch_edge.sensors.{} import main; main(sys.argv[1])"
# With this the child names the device that it took, and every later child is given that name.
FOUND = "found "


class Sensor(Program):
    def __init__(self, name: str) -> None:
        self._scheme, _, device = name.partition(":")
        super().__init__(name, [sys.executable, "-P", "-c", _CHILD.format(self._scheme), device])
        # A bundle is on no path but its own process's.
        paths = os.path.dirname(phasewatch_edge.__path__[0]), os.environ.get("PYTHONPATH")
        self.environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))

    def check(self) -> None:
        super().check()
        library, on_a_pi = LIBRARIES[self._scheme]
        if find_spec(library) is None:
            raise InputError(
                f"{self._scheme}: needs {library}; run `pip install {library}`, "
                f"or on a Raspberry Pi {on_a_pi}"
            )

    def heard(self, line: str) -> None:
        if line.startswith(FOUND):
            self.command[-1] = device = line.removeprefix(FOUND)
            log.info("Found %s:%s.", self._scheme, device)
        else:
            super().heard(line)
