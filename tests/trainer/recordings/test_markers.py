import pytest


@pytest.mark.parametrize("name", ["Status", "STI 014", "trigger", "label"])
def test_a_marker_is_read_only_by_name_and_shifts_no_index(read_text, name):
    text = f"{name},ecg\n0,5\n1,3\n0,4\n"
    assert read_text(text, rate=1).values.T.tolist() == [[5, 3, 4]]
    assert read_text(text, rate=1, channels=[name, 0]).values.T.tolist() == [[0, 1, 0], [5, 3, 4]]
