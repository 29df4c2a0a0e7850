"""Writes one signal in each binary format, by the format's own library wherever one can."""

import struct

import edfio
import h5py
import nptdms
import numpy as np
import pandas as pd
import pybv
import scipy.io
import soundfile
import wfdb

RATE, NAMES = 250, ["ECG", "Resp"]
COUNTS = np.random.default_rng(0).integers(-999, 999, (500, 2))
VALUES = COUNTS / 1000
FRAME = pd.DataFrame({"time (s)": np.arange(500) / RATE, "ECG": VALUES[:, 0], "Resp": VALUES[:, 1]})


def wav(path):
    soundfile.write(path, VALUES, RATE, subtype="DOUBLE")


def flac(path):
    soundfile.write(path, VALUES, RATE, subtype="PCM_24")


def mat(path):
    scipy.io.savemat(
        path, {"study": {"data": VALUES.T, "labels": NAMES, "Fs": RATE, "gains": [1, 2]}}
    )


def mat73(path):
    save_mat73(path, {"ECG": VALUES[:, :1], "Resp": VALUES[:, 1:], "fs": 250})


def save_mat73(path, variables):
    """A dict is a structure, and a list of texts is a field of an array of structures."""

    def save(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, one in value.items():
                save(node, field, one)
        elif isinstance(value, list):
            refs = group.file.require_group("#refs#")
            cells = [[save(refs, str(len(refs)), one).ref] for one in value]
            return group.create_dataset(name, data=cells, dtype=h5py.ref_dtype)
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.uint16([[*value.encode()]]).T), "char"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value) * 1.0), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            save(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def eeglab(**changes):
    labels = np.array([(name,) for name in NAMES], [("labels", "O")])
    shape = {"nbchan": 2, "pnts": 500, "trials": 1, "times": np.arange(500) * 4.0}
    return shape | {"srate": RATE, "data": VALUES.T, "chanlocs": labels, "etc": {"fs": 9}} | changes


def eeglab_set(path):
    scipy.io.savemat(path, eeglab())


def h5(path):
    with h5py.File(path, "w") as file:
        file.attrs["Sampling Rate"] = RATE
        file["study/data"] = VALUES.T
        file["study/data"].attrs.update(channel_names=NAMES, units="mV")


def tdms(path):
    with nptdms.TdmsWriter(path) as file:
        for half in np.split(VALUES, 2):
            file.write_segment(
                [
                    nptdms.ChannelObject("Study", name, one, {"wf_increment": 1 / RATE})
                    for name, one in zip(NAMES, half.T, strict=True)
                ]
            )


def xlsx(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["A study"]}).to_excel(book, sheet_name="Notes", index=False)
        FRAME.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)


def parquet(path):
    FRAME.assign(label=1, who="Jane").set_index("time (s)").to_parquet(path)


def vhdr(path):
    pybv.write_brainvision(
        data=VALUES.T / 1e6,
        sfreq=RATE,
        ch_names=NAMES,
        fname_base=path.stem,
        folder_out=path.parent,
    )


def acq(path):
    """As Biopac's application note 156 lays it out."""
    graph = struct.pack("<hiih4xd", 0, 38, 1894, 2, 1000 / RATE).ljust(1894, b"\0")
    channels = b"".join(
        struct.pack("<ih40s22x20siddh", 252, n, name.encode(), b"mV", 500, 0.001, 0, n).ljust(
            250, b"\0"
        )
        + b"\1\0"
        for n, name in enumerate(NAMES)
    )
    kinds = struct.pack("<6h", 4, 0, 2, 2, 2, 2)
    no_notes = bytes(8) + b"\x44\x33\x22\x11" + bytes(6)
    path.write_bytes(graph + channels + kinds + COUNTS.astype("<i2").tobytes() + no_notes)


def xdf(path, kept=range(500), delays=(0,) * 500):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def stream(number, names, rate, rows):
        described = "".join(f"<channel><label>{name}</label></channel>" for name in names)
        info = (
            f"<info><name>s{number}</name><channel_count>{len(names)}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>double64</channel_format>"
            f"<desc><channels>{described}</channels></desc></info>"
        )
        samples = b"".join(struct.pack(f"<B{len(row)}d", 8, *row) for row in rows)
        header = chunk(2, struct.pack("<I", number) + info.encode())
        return header + chunk(3, struct.pack("<IBI", number, 4, len(rows)) + samples)

    slow = stream(1, ["Temp"], 1, [[9000.0 + n, 36.5 + n % 2] for n in range(6)])
    fast = stream(2, NAMES, RATE, [[9000 + n / RATE + delays[n], *VALUES[n]] for n in kept])
    path.write_bytes(b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + slow + fast)


def csv(path):
    FRAME.to_csv(path, index=False)


def edf(path):
    ranges = {"physical_range": (-2, 2), "digital_range": (-2000, 2000)}
    edfio.Edf(
        [
            edfio.EdfSignal(one, RATE, label=name, **ranges)
            for name, one in zip(NAMES, VALUES.T, strict=True)
        ]
    ).write(path)


def hea(path):
    scales = {"fmt": ["16"] * 2, "adc_gain": [1000] * 2, "baseline": [0] * 2}
    wfdb.wrsamp(
        path.stem, RATE, ["mV"] * 2, NAMES, d_signal=COUNTS, write_dir=str(path.parent), **scales
    )


WRITERS = {
    f"a.{writer.__name__}".replace("mat73", "73.mat").replace("eeglab_", ""): writer
    for writer in (
        wav,
        flac,
        mat,
        mat73,
        eeglab_set,
        h5,
        tdms,
        xlsx,
        parquet,
        vhdr,
        acq,
        xdf,
        csv,
        edf,
        hea,
    )
}
