import pytest

from phasewatch.recordings import read


@pytest.fixture
def read_text(tmp_path):
    """Reads a file that holds the given text or bytes."""

    def write_and_read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return write_and_read
