import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def data():
    """Finds a public recording by its path under the data folder."""
    root = Path(os.environ.get("PHASEWATCH_DATA", SHARED / "data"))

    def find(relative):
        path = root / relative
        if path.exists() or path.with_name(path.name + ".hea").exists():
            return path
        reason = f"{relative} is not in the data folder; set PHASEWATCH_DATA"
        if os.environ.get("CI") == "true" and SHARED.exists():
            pytest.fail(reason)
        pytest.skip(reason)

    return find
