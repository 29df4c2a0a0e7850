import numpy as np
import pytest
from numpy.testing import assert_array_equal

from phasewatch.recordings import read
from phasewatch_edge.channels import Channel, unnamed
from phasewatch_edge.errors import InputError

NAN = np.nan
CLEAN = "time (s),ecg (µV),resp\n0.0,1200.5,3\n0.1,-2.25,1\n0.2,0.5,4\n0.3,7.0,1\n"
HEADING, *ROWS = CLEAN.splitlines()
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAME_TABLE = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "  "),
    "padding": CLEAN.replace(",", ",\t"),
    "decimal commas": SEMICOLONS,
    "thousands": SEMICOLONS.replace("1200", "1.200"),
    "quoted thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "typographic minus": CLEAN.replace("-", "−"),
    "full width": CLEAN.replace("0.0", "\uff10\uff0e\uff10").replace("(", "\uff08"),
    "titles": "sep=,\nWard 3,,\nAge,45\n,,\n" + CLEAN,
    "stray byte": b"\xff\n" + CLEAN.encode(),
    "commented heading": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "footer": CLEAN + "Total,1205.75,9\n",
    "cut last line": CLEAN + "0.4,1",
    "repeated heading": "\n".join([HEADING, *ROWS[:2], HEADING, *ROWS[2:]]),
    "units row": "\n".join(["time,ecg,resp", "s,µV,-", *ROWS]),
    "row of no units": "\n".join([HEADING, ",-,", *ROWS]),
    "newest first": "\n".join([HEADING, *reversed(ROWS)]),
    "labels": "\n".join([HEADING + ",label,who", *(row + ",0,Jane" for row in ROWS)]),
    "note of two lines": "\n".join([HEADING + ",who", *(row + ',"a\nb"' for row in ROWS)]),
    "counter": "\n".join(["index," + HEADING, *(f"{n},{row}" for n, row in enumerate(ROWS))]),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_other_ways_of_saving_a_table_give_the_same_samples(read_text, form):
    recording = read_text(SAME_TABLE[form])
    assert recording.rate == 10
    assert recording.channels == (Channel("ecg", "µV"), Channel("resp"))
    assert recording.values.T.tolist() == [[1200.5, -2.25, 0.5, 7], [3, 1, 4, 1]]


@pytest.mark.parametrize("cell", ["NaN", "NA", "n/a", "null", "-", "!", "#N/A", "-inf", '""'])
def test_spellings_of_missing_keep_their_place(read_text, cell):
    recording = read_text(f"ecg\n1.5\n{cell}\n2.5\n", rate=1)
    assert_array_equal(recording.values[:, 0], [1.5, NAN, 2.5])


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("512 498\n510 499\n", [[512, 510], [498, 499]]),
        ("1 2 5 3", [[1, 2, 5, 3]]),
        ("ecg\n1,5\n2\n", [[1.5, 2]]),
        ("1,5\n-0,25\n", [[1.5, -0.25]]),
        ("a,b\n1,5\n2,25\n", [[1, 2], [5, 25]]),
        ("0,1\n0.5,2.5\n", [[0.5], [2.5]]),
        ("1.5,nan\n2.5,nan\n", [[1.5, 2.5], [NAN, NAN]]),
        ("!\n" * 1500 + "512\n", [[NAN] * 1500 + [512]]),
        ("1.5\n\n2.5\n\n\n\n3.5\n", [[1.5, 2.5, NAN, NAN, NAN, 3.5]]),
        ("1\n2\n3\n4\n5\n6\n", [[1, 2, 3, 4, 5, 6]]),
        (",x\n" + "".join(f"{n},{n % 2}\n" for n in range(6)), [[0, 1] * 3]),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_a_table_without_times_is_read_at_the_given_rate(read_text, text, columns):
    assert_array_equal(read_text(text, rate=1).values.T, columns)
    with pytest.raises(InputError, match="--rate"):
        read_text(text)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("1,5\n2,25\n", 1),
        ("a,b\n1,5,2,5\n2,25,3,5\n", 2),
        ("a,b\n1,2\n3,4\n1,5,2\n", 4),
        ("a\tb\n1,234\t5\n987\t6\n", 2),
        ("a,b\n1.5,2\n3.5,Jane\n4.5,1\n", 3),
        ("a,b\nabout 1.5,2\n3.5,1\n4.5,1\n", 2),
        ("a,b\n1.5,about 2\n3.5,1\n4.5,1\n", 2),
        ("a,b\nabout 900,2\n904,1\n908,1\n", 2),
        ("a,b\n" + "999,7\n" * 3 + "1,000,7\n" * 5, 2),
        ("a,b\n" + "999,7\n" + '"1,000",7\n' * 5, 2),
        ("date,x\n01/01/2024,1\n01/02/2024,5\n01/03/2024,2\n", 3),
        ("time (s),x\n0,1\n1,2\n2,1\n3,1\n4,2\n9e15,1\n", 6),
    ],
)
def test_a_doubtful_table_is_refused_with_the_line(read_text, text, line):
    with pytest.raises(InputError, match=rf"line {line}\b") as refusal:
        read_text(text, rate=1)
    assert "Jane" not in str(refusal.value)


@pytest.mark.parametrize(
    "title", ["Name,Jane Doe", "Patient: Jane Doe", "Jane Doe", "# patient jane", "DOB,1990-01-01"]
)
@pytest.mark.parametrize("row", ["1.5", "1.5,2.5", "1.5 2.5"])
def test_a_person_above_the_table_never_names_a_channel(read_text, caplog, title, row):
    recording = read_text(f"{title}\n{row}\n{row}\n{row}\n", rate=1)
    assert (recording.channels, recording.samples) == (unnamed(row.count(".")), 3)
    assert "Jane" not in caplog.text


def test_lead_v_under_a_title_is_not_a_unit(read_text):
    recording = read_text("Ward,night\nII,V\n1.5,2\n", rate=1)
    assert recording.channels == (Channel("II"), Channel("V"))


def test_names_lose_their_terminal_escapes(read_text):
    assert read_text("a\x1b[2J,b\n1.5,2\n", rate=1).channels[0].name == "a [2J"


def test_mangled_text_is_read_or_refused_but_never_crashes(read_text):
    random, refused = np.random.default_rng(0), 0
    tables = [CLEAN, SEMICOLONS, "date,x\n2024-01-01 10:00,1\n2024-01-01 10:01,2\n", "1\n2\n3\n"]
    pieces = [*',;\t \n"-.:#e09x', "nan", "1e999", ""]
    for _ in range(400):
        text = list(tables[random.integers(len(tables))])
        for place in random.integers(len(text), size=3):
            text[place] = pieces[random.integers(len(pieces))]
        try:
            recording = read_text("".join(text), rate=10)
        except InputError:
            refused += 1
        else:
            assert recording.window(0, 99).shape[1] == len(recording.channels)
    assert 0 < refused < 400


@pytest.mark.parametrize(
    "name",
    [
        "chb01_03_16hz/edata_chb01_03.csv",
        "siena/PN00-1_F8_64Hz.csv",
        "bonn/S/S030.txt",
        "tssb/Computers.txt",
        "santa_fe_b/b1.txt",
    ],
)
def test_public_tables_agree_with_numpy(data, name):
    expected = np.loadtxt(data(name), ndmin=2, delimiter="," if name.endswith("csv") else None)
    assert_array_equal(read(data(name), rate=1).values, expected)
