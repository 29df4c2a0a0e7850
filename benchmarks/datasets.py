"""Where the public recordings are, and what their publishers' labels say."""

import os
import sys
from pathlib import Path

import wfdb

_DEFAULT = Path(__file__).resolve().parents[2] / "shared" / "data"


def data_path(relative: str) -> Path:
    path = Path(os.environ.get("PHASEWATCH_DATA", _DEFAULT), relative)
    if not path.exists() and not path.with_name(path.name + ".hea").exists():
        sys.exit(f"{path} is missing; set PHASEWATCH_DATA to the folder of recordings")
    return path


def wfdb_records(database: str) -> list[Path]:
    return sorted(header.with_suffix("") for header in data_path(database).glob("*.hea"))


def vf_onsets() -> dict[Path, float]:
    """The cudb records whose first fibrillation starts at 100 s or later, and when."""
    onsets = {}
    for record in wfdb_records("cudb"):
        marks = wfdb.rdann(str(record), "atr" if record.with_suffix(".atr").exists() else "atrx")
        if "[" in marks.symbol:
            onsets[record] = float(marks.sample[marks.symbol.index("[")] / marks.fs)
    return {record: onset for record, onset in onsets.items() if onset >= 100}
