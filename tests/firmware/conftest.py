import subprocess
from functools import cache
from pathlib import Path

import pytest

FIRMWARE = Path(__file__).parents[2] / "firmware"


@pytest.fixture(scope="session")
def make(program, tmp_path_factory):
    """Builds a target of firmware/Makefile, once for each edit of the sketch."""
    program("make")

    @cache
    def built(target, *settings, edit=None):
        folder = tmp_path_factory.mktemp("firmware")
        source = (FIRMWARE / "phasewatch/phasewatch.ino").read_text()
        if edit:
            assert edit[0] in source
            source = source.replace(*edit)
        (folder / "sketch.ino").write_text(source)
        places = f"BUILD={folder}", f"SKETCH={folder}/sketch.ino"
        command = ["make", "-s", "-C", FIRMWARE, *places, *settings, folder / target]
        subprocess.run(command, check=True)
        return folder / target

    return built
