"""WAV, FLAC and their kin, through libsndfile. Full scale is 1."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import soundfile

from phasewatch.recordings.sizes import check_values
from phasewatch.recordings.source import Floats, Source, check_width, warn
from phasewatch_edge.channels import unnamed
from phasewatch_edge.errors import InputError

_DAMAGED = "the sound file is cut short or damaged; copy it again, or save it as PCM WAV"
_UNKNOWN_LENGTH = 2**63 - 1


def open_sound(path: Path) -> Source:
    path = path.absolute()

    def load(first: int, last: int, columns: Sequence[int]) -> list[Floats]:
        with _opened(path) as file:
            file.seek(first)
            window = file.read(last - first, always_2d=True)
        if len(window) < last - first:
            raise InputError(_DAMAGED)
        return [window[:, column] for column in columns]

    with _opened(path) as file:
        width, rate, frames = file.channels, float(file.samplerate), file.frames
        sizes = re.search(r"data : (\d+) \(should be (\d+)\)", file.extra_info)
    check_width(width)
    if frames == _UNKNOWN_LENGTH:
        raise InputError("its header gives no length, as when written to a pipe; encode it again")
    check_values(path, frames * width)
    if frames:
        load(frames - 1, frames, [])  # Fail now, not hours into a scan.
    if sizes and int(sizes[1]) > int(sizes[2]):
        warn("the header promises more than the file holds; reading what it holds")
    return Source(unnamed(width), (1,) * width, rate, frames, load)


@contextmanager
def _opened(path: Path) -> Iterator[soundfile.SoundFile]:
    try:
        with path.open("rb") as stream, soundfile.SoundFile(stream.fileno(), closefd=False) as file:
            yield file
    except soundfile.SoundFileError as error:
        raise InputError(_DAMAGED) from error
