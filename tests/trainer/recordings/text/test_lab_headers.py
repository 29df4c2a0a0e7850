import pytest

from phasewatch_edge.channels import Channel
from phasewatch_edge.errors import InputError

A, B = [0.25, -1.5, 2.125, 0.5, -0.75, 1.0], [7.5, 3.25, 9.0, 1.5, 4.75, 2.0]


def body(form):
    return "".join(
        form.format(t=n / 512, a=a, b=b, n=n) + "\n"
        for n, (a, b) in enumerate(zip(A, B, strict=True))
    )


def labview(titles, form, step="0.001953"):
    return (
        "LabVIEW Measurement\t\nWriter_Version\t2\nOperator\tJane Doe\n***End_of_Header***\t\n\t\n"
        f"Channels\t2\t\t\nSamples\t6\t6\t\nY_Unit_Label\tVolts\tg\t\nDelta_X\t{step}\t{step}\t\n"
        f"***End_of_Header***\t\t\t\nX_Value\t{titles}\tComment\n{body(form)}"
    )


LABCHART = "Interval=\t1.953125 ms\nExcelDateTime=\t4.5e+04\n"
LABCHART += "ChannelTitle=\tECG\tForce\nUnitName=\tVolts\tg\n"
BIOPAC = "Jane.acq\n1.953125 msec/sample\n2 channels\nECG\nVolts\nForce\ng\n"
LAB = (Channel("ECG", "Volts"), Channel("Force", "g"))
EXPORTS = {
    "LabVIEW with no times": labview("ECG\tForce", "\t{a}\t{b}"),
    "LabVIEW with times": labview("ECG\tForce", "{t}\t{a}\t{b}", "1.000000"),
    "LabVIEW with commas": labview("ECG\tForce", "\t{a}\t{b}").replace("\t", ","),
    "LabVIEW in German": labview("ECG\tForce", "\t{a}\t{b}").replace(".", ","),
    "LabChart": LABCHART + body("{t}\t{a}\t{b}"),
    "LabChart with no times": LABCHART + body("{a}\t{b}"),
    "LabChart with comments": LABCHART + body("{t}\t{a}\t{b}\t#* dose {n}"),
    "Biopac": BIOPAC + "CH1\tCH14\t\n6\t6\t\n" + body("{a}\t{b}\t"),
    "Biopac with minutes": BIOPAC
    + "min,CH1,CH2,\n,6 samples,6 samples,\n"
    + body("{n}E-05,{a},{b},"),
    "Shimmer": "Shim\tShim\tShim\nTimestamp\tECG\tForce\nCAL\tCAL\tCAL\nsecs\tVolts\tg\n"
    + body("{t}\t{a}\t{b}"),
    "ARFF": "% Sample rate = 512\n@relation r\n@attribute 'ECG (Volts)' real\n"
    "@attribute Force_g numeric\n"
    "@attribute eyes {0,1}\n@data\n" + body("{a},{b},1"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_a_lab_header_gives_the_rate_the_names_and_the_units(read_text, caplog, name):
    recording = read_text(EXPORTS[name])
    assert (recording.rate, recording.channels) == (512, LAB)
    assert recording.values.T.tolist() == [A, B]
    assert [("'eyes'" in one) for one in caplog.messages] == [True] * (name == "ARFF")


@pytest.mark.parametrize("name", ["LabVIEW with no times", "LabVIEW with times", "LabChart"])
def test_a_new_block_goes_on_with_a_warning(read_text, caplog, name):
    assert read_text(EXPORTS[name] * 2).values.T.tolist() == [A * 2, B * 2]
    assert "left out" in caplog.text


def test_a_new_block_at_another_rate_is_refused(read_text):
    with pytest.raises(InputError, match="line 11 states another rate"):
        read_text(EXPORTS["LabChart"] + EXPORTS["LabChart"].replace("1.953125", "4"))


def test_an_empatica_file_gives_its_start_and_its_rate(read_text):
    recording = read_text("1710000000.0, 1710000000.0\n32.000000, 32.000000\n" + body("{a},{b}"))
    assert (recording.rate, recording.start.year, recording.values.T.tolist()) == (32, 2024, [A, B])


@pytest.mark.parametrize(
    ("top", "form", "count"),
    [
        (
            "%OpenBCI Raw EEG Data\n%Sample Rate = 200.0 Hz\n",
            "{n}" + ", {a}" * 4 + ", 0.0, 0.1, 1.0",
            4,
        ),
        (
            "%OpenBCI Raw EEG Data\n%Sample Rate = 200.0 Hz\n",
            "{n}" + ", {a}" * 16 + ", 0, 0, 1, 12:00:00.0{n}0",
            16,
        ),
        ("", "{n}" + "\t{a}" * 8 + "\t0" * 13 + "\t1710000000.0{n}\t0", 8),
    ],
)
def test_openbci_files_that_name_no_columns_give_the_electrodes_alone(read_text, top, form, count):
    recording = read_text(top + body(form))
    assert recording.values.T.tolist() == [A] * count
    assert {channel.unit for channel in recording.channels} == {"uV"}
