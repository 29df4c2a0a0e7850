import pytest

from phasewatch_edge import InputError, load_model
from phasewatch_edge.channels import Channel, Signal, is_ecg, may_be_lead, select, unnamed
from phasewatch_edge.channels.matching import match

SECOND_OF_TWO = Signal(250.0, (Channel("V5", "mV"),), (1,), 2)


def test_channels_are_found_by_name_and_brought_to_the_models_unit():
    found = match(SECOND_OF_TWO, [Channel("v5", "µV"), Channel("II"), Channel("Resp")])
    assert (found.columns, found.warnings) == ((0,), ())
    assert found.factors == pytest.approx((1e-3,))


@pytest.mark.parametrize(("count", "column"), [(1, 0), (2, 1)])
def test_unnamed_channels_are_found_by_position(count, column):
    assert match(SECOND_OF_TWO, unnamed(count)).columns == (column,)


def test_a_stand_in_name_does_not_hide_a_wrong_channel_count():
    with pytest.raises(InputError, match=r"takes 1 channel .* gives 3 channels"):
        match(Signal(1.0, unnamed(1), (0,), 1), unnamed(3))


def test_another_name_or_unit_is_warned_of():
    assert len(match(SECOND_OF_TWO, [Channel("II", "counts")]).warnings) == 2


@pytest.mark.parametrize("choices", [["x"], [2], [-1], ["ch0", 0]])
def test_an_impossible_choice_is_refused(choices):
    with pytest.raises(InputError, match="channel"):
        select(unnamed(2), choices)


@pytest.mark.parametrize(
    ("offered", "columns"),
    [
        ([Channel("II"), Channel("V5")], (0, 1)),
        ([Channel("I", "counts"), Channel("II", "counts")], (1, 0)),
        ([Channel("I"), Channel("V5")], (0, 1)),
        ([Channel("I", "A"), Channel("V1", "V"), Channel("ECG")], (2,)),
    ],
)
def test_beside_an_ecg_a_lead_needs_no_unit_but_a_supply_is_still_no_lead(offered, columns):
    assert match(load_model("ecg").signal, offered).columns == columns


def test_a_lead_too_many_is_named():
    (warning,) = match(load_model("ecg").signal, [Channel(f"V{n}") for n in range(1, 5)]).warnings
    assert "'V4'" in warning


def columns_for(wanted, offered, choices=(), **options):
    channels = tuple(map(Channel, wanted.split()))
    signal = Signal(1.0, channels, tuple(range(len(channels))), len(channels))
    return match(signal, tuple(map(Channel, offered.split())), choices, **options).columns


@pytest.mark.parametrize(
    ("wanted", "offered", "choices", "columns"),
    [
        ("flow bar", "pump/bar pump/flow", (), (1, 0)),
        ("sensor.fridge_power", "ENERGY.ApparentPower ENERGY.Power", (), (1,)),
        ("sensor.fridge_power", "washer/power fridge/power", (), (1,)),
        ("x", "a/SENSOR/ENERGY.Power b/SENSOR/ENERGY.Power", ["b/power"], (1,)),
        ("switch_0.apower power", "a/power power switch:0.apower", (), (2, 1)),
        ("x y", "id a rssi b", (), (1, 3)),
    ],
)
def test_nested_fields_and_topics_are_found_by_parts_of_their_names(
    wanted, offered, choices, columns
):
    assert columns_for(wanted, offered, choices) == columns


@pytest.mark.parametrize(
    ("wanted", "offered", "choices", "cause"),
    [
        ("sensor.fridge_power", "washer/power", (), "the model takes"),
        ("power", "a/power b/power", (), "the model takes"),
        ("x", "a/power b/power", ["power"], "could be any of"),
    ],
)
def test_no_topic_is_taken_by_chance(wanted, offered, choices, cause):
    with pytest.raises(InputError, match=cause):
        columns_for(wanted, offered, choices, by_position=False)


@pytest.mark.parametrize("name", ["CM5", "CC5", "V1-V2", "cm-2", "ML5", "MOD V1", "Lead V4R"])
def test_a_holter_name_is_a_lead_unless_its_unit_says_otherwise(name):
    assert is_ecg(Channel(name, "mV"))
    assert [may_be_lead(Channel(name, unit)) for unit in ("", "counts", "L")] == [True, True, False]
    assert not is_ecg(Channel(name))


def test_a_field_is_no_lead_for_lying_under_a_topic_that_is_named_so():
    names = ["ecg/temp", "ecg.id", "ecg/raw", "bed/II", "ECG.1"]
    assert [is_ecg(Channel(name)) for name in names] == [False, False, True, True, True]
