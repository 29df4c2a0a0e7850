from phasewatch_edge.link.diagnosis import Diagnosis
from phasewatch_edge.link.sources import source_for
from phasewatch_edge.link.wire import DECODERS


def test_causes_that_take_turns_are_logged_once_in_each_outage(caplog):
    shown = []
    diagnosis = Diagnosis(source_for("-"), DECODERS["auto"](), shown.append)
    causes = ["looking", "not found", "looking", "not found", "", "looking"]
    for cause in causes:
        diagnosis.warn(cause)
    assert caplog.messages == ["looking", "not found", "looking"]
    assert [notice.text for notice in shown] == causes
