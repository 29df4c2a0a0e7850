"""Learning from a bed's recording, for signals other than a lone ECG."""

import numpy as np
import pytest

import phasewatch
from phasewatch.commands import learn as command
from phasewatch.commands.train import training_options
from phasewatch.deploying.learning import comparison, learn
from phasewatch_edge import load_model
from phasewatch_edge.channels import Channel
from phasewatch_edge.commands.cli_helpers import Parser
from phasewatch_edge.link.wire.messages import Layout
from tests import signals
from tests.bedside import attach
from tests.edge.link.rig import Rig


def relearned(folder, present, layout, values, *words):
    """The new model, a bed that has taken it, and what the user is shown."""
    bed = Rig(layout, present)
    attach(bed, "--log", folder)
    for piece in np.array_split(values, 50):
        bed.now += len(piece) / layout.rate
        bed.send(piece)
        bed.turn()
    bed.close()
    bed.outputs.clear()
    command.add_arguments(parser := Parser())
    recording = phasewatch.read(folder)
    model = learn(present, recording, None, training_options(parser.parse_args(["bed", *words])))
    bed.set_model(model)
    return model, bed, "\n".join(comparison(present, model, recording, None))


def test_a_heart_learns_its_last_calm_minutes_on_its_own_lead(tmp_path):
    parts = [(None, 400), (5, 60), (None, 200)]
    values = [
        signals.patient("tachycardia", seconds, onset=onset, channels=signals.WITH_AUXILIARY)
        for onset, seconds in parts
    ]
    layout = Layout(signals.WITH_AUXILIARY, 250.0)
    model, bed, shown = relearned(tmp_path, load_model("ecg"), layout, np.vstack(values))
    earlier, later = model.content["training"]["baselines"]
    assert (earlier[1] < 405, later[0] > 460, later[1]) == (True, True, 660)
    assert model.content["training"]["seconds"] == pytest.approx(300, abs=1)
    assert bed.runner.auxiliary == signals.WITH_AUXILIARY[1:]
    assert [line.split()[0] for line in shown.splitlines()[2:4]] == ["tachycardia", "changed"]


def test_the_comparison_leaves_out_af_for_a_bed_that_has_it_off():
    model, recording = load_model("ecg"), signals.as_recording(signals.patient("af", 90, onset=0))
    for af in (True, False):
        lines = comparison(model, model, recording, None, af=af)
        assert any(line.split()[0] == "af" for line in lines) == af


@pytest.mark.parametrize("names", [["a", "b", "c"], ["0", "1", "2"]])
def test_a_machine_learns_the_spans_asked_for_on_the_columns_that_it_watches(tmp_path, names):
    rng, channels = np.random.default_rng(1), tuple(Channel(name, "") for name in names)
    first = signals.as_recording(rng.normal([5, 10, 20], 0.1, (1500, 3)), 1, channels)
    present = phasewatch.train(first, channels=[2, 0], baseline=(0, 1500))
    values = rng.normal([5, 10, 23], 0.1, (2000, 3))
    model, bed, shown = relearned(
        tmp_path, present, Layout(channels, 1.0), values, "--baseline", "0:1500"
    )
    assert [one.name for one in model.signal.channels] == [names[2], names[0]]
    assert shown.splitlines()[2].split()[:2] == ["changed", "1,"]
    assert shown.endswith("none")
    bed.send(values[:100])
    bed.turn()
    assert signals.states(bed.events, "changed") == ["raised", "cleared"]
