import io
import struct

import numpy as np
import pytest
import soundfile

from phasewatch_edge.link.wire import DECODERS, wav
from phasewatch_edge.link.wire.messages import End, Layout, Start
from tests.streams import decode, of_type, table

SOUND = np.random.default_rng(1).uniform(-1, 1, (301, 2))


def as_wav(values=SOUND, subtype="PCM_16", kind="WAV", rate=8000):
    file = io.BytesIO()
    soundfile.write(file, values, rate, subtype, format=kind)
    return file.getvalue()


def with_length(data, length):
    at = data.index(b"data") + 4
    return data[:at] + struct.pack("<I", length) + data[at + 4 :]


def as_read(data):
    return soundfile.read(io.BytesIO(data), always_2d=True)[0]


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_a_stream_gives_what_libsndfile_reads_from_the_file(subtype, kind):
    data = as_wav(subtype=subtype, kind=kind)
    messages = decode(data, seed=2)
    assert of_type(messages, Layout)[0].rate == 8000
    np.testing.assert_array_equal(table(messages), as_read(data))
    assert len(of_type(messages, End)) == 1


def test_silence_that_is_all_ascii_is_known_after_a_banner():
    data = as_wav(np.zeros((16, 1)), rate=8192)
    assert data.isascii()
    assert table(decode(b"Ready\n" + data, seed=1)).shape == (16, 1)


def test_chunks_around_the_sound_are_no_samples():
    data, chunk = as_wav(), b"LIST\x03\0\0\0abc\0"
    at = data.index(b"data")
    np.testing.assert_array_equal(
        table(decode(data[:at] + chunk + data[at:] + chunk)), as_read(data)
    )


@pytest.mark.parametrize("length", [0, 0x7FFFF000, 0x80000000, 0xFFFFFFFF])
def test_a_stream_of_unknown_length_is_read_to_its_end(length):
    assert len(table(decode(with_length(as_wav(), length)))) == len(SOUND)


@pytest.mark.parametrize("begins_anew", [False, True])
def test_sound_goes_on_past_the_longest_length(begins_anew, monkeypatch):
    data = as_wav()
    monkeypatch.setattr(wav, "_OPEN_ENDED", 4 * len(SOUND))
    messages = decode(data + (data if begins_anew else data[-4 * len(SOUND) :]), seed=3)
    np.testing.assert_array_equal(table(messages), np.tile(as_read(data), (2, 1)))
    assert (len(of_type(messages, Start)), len(of_type(messages, End))) == (1 + begins_anew, 1)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (as_wav(subtype="ULAW"), "compressed"),
        (as_wav(subtype="IMA_ADPCM"), "compressed"),
        (as_wav(np.zeros((2, 513))), "513 channels"),
        (as_wav(rate=2_000_000), "2000000 Hz"),
    ],
    ids=["ulaw", "adpcm", "wide", "fast"],
)
def test_sound_that_cannot_be_read_gives_its_cause_and_no_samples(data, cause):
    decoder = DECODERS["auto"]()
    assert decode(data, decoder=decoder) == []
    assert cause in decoder.advice()
