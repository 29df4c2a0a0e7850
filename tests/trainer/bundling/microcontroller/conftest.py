import pytest

from phasewatch.bundling.microcontroller import write_library


@pytest.fixture
def library(program, tmp_path):
    """Writes a model's library, for a test that goes on to build and run it."""
    for name in ("make", "arm-none-eabi-gcc", "qemu-system-arm"):
        program(name)

    def write(model, target="cortex-m4", **options):
        write_library(model, target, tmp_path / "library", **options)
        return tmp_path / "library"

    return write
