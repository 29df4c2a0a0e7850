import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch.recordings import read
from phasewatch_edge.errors import InputError


def test_gzipped_text_reads_unless_it_is_cut(read_text):
    packed = gzip.compress(b"ecg\n3\n1\n2\n")
    assert read_text(packed, rate=1).values[:, 0].tolist() == [3, 1, 2]
    with pytest.raises(InputError, match="cut short"):
        read_text(packed[:-6], rate=1)


def test_an_npz_file_gives_its_one_array(tmp_path):
    path, values = tmp_path / "a.npz", np.random.default_rng(0).normal(size=(2, 140_000)).T
    np.savez_compressed(path, fs=250, ecg=values)
    assert_array_equal(read(path, rate=250, channels=[1]).values[:, 0], values[:, 1])
    np.savez(path, values, values)
    with pytest.raises(InputError, match="2 arrays"):
        read(path, rate=250)
    path.write_bytes(path.read_bytes()[:999])
    with pytest.raises(InputError, match="cut short"):
        read(path, rate=250)
