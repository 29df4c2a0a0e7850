import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

from phasewatch.recordings import read
from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError
from tests.trainer.recordings.formats import NAMES, VALUES, eeglab, save_mat73


@pytest.mark.parametrize("version", ["5", "7.3"])
@pytest.mark.parametrize("is_paired", [False, True])
def test_a_dataset_gives_microvolts_from_itself_or_from_its_fdt(version, is_paired, tmp_path):
    study = eeglab(data="C:\\study\\old name.fdt") if is_paired else eeglab()
    VALUES.astype("<f4").tofile(tmp_path / "a.fdt")
    if version == "5":
        scipy.io.savemat(tmp_path / "a.set", {"EEG": study})
    else:
        stored = {"chanlocs": {"labels": NAMES}} | ({} if is_paired else {"data": VALUES})
        save_mat73(tmp_path / "a.set", {"EEG": study | stored})
    recording = read(tmp_path / ("a.fdt" if is_paired else "a.set"))
    assert (recording.rate, recording.channels) == (250, tuple(Channel(n, "uV") for n in NAMES))
    assert_allclose(recording.values, VALUES, atol=1e-7)


def test_an_fdt_that_is_missing_cut_or_alone_is_refused(tmp_path):
    scipy.io.savemat(tmp_path / "a.set", eeglab(data="b.fdt"))
    with pytest.raises(InputError, match=r"b\.fdt is missing"):
        read(tmp_path / "a.set")
    VALUES[:400].astype("<f4").tofile(tmp_path / "b.fdt")
    with pytest.raises(InputError, match=r"3,200 bytes where the \.set describes 4,000"):
        read(tmp_path / "a.set")
    with pytest.raises(InputError, match=r"name the \.set"):
        read(tmp_path / "b.fdt")


def test_epochs_and_cuts_are_read_in_order_with_a_warning(tmp_path, caplog):
    epochs = VALUES.reshape(5, 100, 2).T
    scipy.io.savemat(tmp_path / "a.set", eeglab(data=epochs, pnts=100, trials=5))
    assert_allclose(read(tmp_path / "a.set").values, VALUES)
    assert "5 epochs" in caplog.text
    events = np.array([("boundary",), (7,)], [("type", "O")])
    scipy.io.savemat(tmp_path / "a.set", eeglab(event=events))
    read(tmp_path / "a.set")
    assert "boundary events (1)" in caplog.text
