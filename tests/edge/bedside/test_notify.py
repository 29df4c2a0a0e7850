import ssl
import subprocess
import time

import pytest

from phasewatch_edge import Alarm, load_model
from phasewatch_edge.bedside import notify
from phasewatch_edge.external.webhook import WebhookError, read_webhook
from tests import signals
from tests.bedside import attach, new_bed
from tests.broker import free_port
from tests.processes import PHASEWATCH, as_text, wait_until
from tests.webhook import SECRET, webhook


@pytest.fixture
def server():
    with webhook() as server:
        yield server


@pytest.fixture
def bed(server, monkeypatch):
    monkeypatch.setattr(notify, "_FIRST_RETRY_SECONDS", 0.02)
    monkeypatch.setattr(notify, "_LOOK_SECONDS", 0.01)
    bed = new_bed(load_model("ecg"))
    bed.name = "{{.x}} é"
    attach(bed, "--notify", server.url.replace("//", "//me:p%40ss@") + "?a=b")
    yield bed
    bed.close()


def alarm(bed, condition, *states):
    for state in states or ["raised"]:
        bed.take_event(Alarm(state, condition, 0, 0.0))


def told(server):
    return [(one.get("condition"), one.get("state")) for one in server.posts]


def test_a_raise_and_its_end_are_posted_in_words_and_as_the_event(bed, server):
    alarm(bed, "vf", "raised", "cleared")
    wait_until(lambda: len(server.posts) == 2)
    raised, cleared = server.posts
    assert raised["text"].startswith("{{.x}} é: ALARM, high priority. vf: ventricular fib")
    assert (raised["path"], raised["bed"]) == (f"/{SECRET}?a=b", "{{.x}} é")
    assert raised["headers"]["Authorization"] == "Basic bWU6cEBzcw=="
    assert ".x" not in str(raised["headers"])  # There, ntfy would run it as a template.
    assert [one["headers"]["Priority"] for one in server.posts] == ["5", "2"]
    assert cleared["text"].endswith("vf has ended")


def test_it_tries_again_with_the_most_urgent_first_and_says_what_is_wrong(bed, server):
    server.status = 503
    alarm(bed, "changed")
    alarm(bed, "vf")
    wait_until(lambda: sum(one["condition"] == "vf" for one in server.refused) >= 2)
    assert "status 503" in bed.state()["troubles"]["--notify"]
    server.status = 200
    wait_until(lambda: len(server.posts) == 2 and not bed.state()["troubles"])
    assert told(server) == [("vf", "raised"), ("changed", "raised")]
    assert server.posts[0]["attempt"] >= 3


def test_an_alarm_that_gives_way_is_never_said_to_have_ended(bed, server):
    alarm(bed, "vt")
    bed.take_event(Alarm("cleared", "vt", 1, 0.0, replaced_by="vf"))
    alarm(bed, "vf")
    bed.close()
    assert told(server) == [("vt", "raised"), ("vf", "raised")]


def test_standby_holds_all_but_high_alarms_until_it_ends(bed, server):
    bed.alarms.stand_by(0)
    alarm(bed, "changed", "raised", "cleared")
    alarm(bed, "lead_off")
    alarm(bed, "vt")
    wait_until(lambda: server.posts)
    bed.outputs[-1].test()
    wait_until(lambda: len(server.posts) >= 2)
    bed.alarms.end_standby()
    bed.close()
    assert told(server)[:2] == [("vt", "raised"), (None, None)]
    assert {name for name, _ in told(server)[2:]} - {"vt"} == {"lead_off"}


def test_a_flapping_alarm_cannot_use_up_the_posts_that_a_high_one_needs(bed, server):
    for count in range(notify.MOST_AT_ONCE):
        alarm(bed, "changed", ("raised", "cleared")[count % 2])
        wait_until(lambda n=count: len(server.posts) > n)
    alarm(bed, "changed")
    wait_until(lambda: "too many" in bed.state()["troubles"].get("--notify", ""))
    alarm(bed, "vf")
    wait_until(lambda: told(server)[-1] == ("vf", "raised"))
    ticks = bed.clock.ticks
    bed.clock.ticks = lambda: ticks() + notify.REFILL_SECONDS
    wait_until(lambda: told(server)[-1] == ("changed", "raised"))


def test_flapping_af_uses_up_no_post_of_a_medium_alarm_and_gives_no_warning(
    bed, server, monkeypatch
):
    monkeypatch.setattr(notify, "_LOW_WAIT_SECONDS", 0)
    for count in range(10):
        alarm(bed, "af", ("raised", "cleared")[count % 2])
        wait_until(lambda n=count: len(server.posts) > n)
    alarm(bed, "af")
    for count in range(notify.MOST_AT_ONCE):
        alarm(bed, "changed", ("raised", "cleared")[count % 2])
        wait_until(lambda n=count: len(server.posts) > 10 + n)
    time.sleep(0.1)
    assert ({name for name, _ in told(server)[10:]}, bed.state()["troubles"]) == ({"changed"}, {})


def test_af_lets_an_arrest_go_first_and_is_not_said_to_have_ended(bed, server):
    alarm(bed, "af", "raised", "cleared")
    time.sleep(0.1)
    alarm(bed, "vf")
    bed.close()
    assert told(server) == [("vf", "raised"), ("af", "raised")]


def test_a_medium_alarm_does_not_wait_out_the_retries_of_af(server, monkeypatch):
    monkeypatch.setattr(notify, "_FIRST_RETRY_SECONDS", 600)
    monkeypatch.setattr(notify, "_LOW_WAIT_SECONDS", 0)
    attach(bed := new_bed(load_model("ecg")), "--notify", server.url)
    server.status = 503
    alarm(bed, "af")
    wait_until(lambda: bed.state()["troubles"])
    server.status = 200
    alarm(bed, "lead_off")
    assert wait_until(lambda: told(server), 5)[0] == ("lead_off", "raised")
    bed.close()


def test_https_needs_a_trusted_certificate(program, tmp_path, monkeypatch):
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=x -addext subjectAltName=IP:127.0.0.1"
    words = [program("openssl"), *request.split(), "-keyout", "key", "-out", "certificate"]
    subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "certificate", tmp_path / "key")
    with webhook(tls) as server:
        with pytest.raises(WebhookError, match="not trusted"):
            read_webhook(server.url).post({}, {})
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "certificate"))
        read_webhook(server.url).post({}, {})
        assert len(server.posts) == 1


def test_the_address_is_never_printed_or_logged(tmp_path):
    url, signal = f"http://127.0.0.1:{free_port()}/{SECRET}", as_text(signals.SIGNAL)
    run = [*PHASEWATCH, "run", "ecg", "-", "--once", "--log", tmp_path, "--notify", url]
    done = subprocess.run(run, input=signal, capture_output=True)
    assert b"--notify: cannot reach" in done.stderr
    files = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert SECRET.encode() not in b"".join([done.stdout, done.stderr, *files])


@pytest.mark.parametrize(
    "words",
    [
        ["--notify", f"ntfy.example/{SECRET}"],
        ["--notify", f"https://ntfy.example:port/{SECRET}"],
        ["--notify", f"https://ntfy.example/{SECRET}\r\nX: y"],
        ["--notfy", f"https://ntfy.example/{SECRET}"],
    ],
)
def test_a_slip_is_refused_without_repeating_it(command, words, tmp_path):
    status, output, errors = command("run", "ecg", tmp_path / "port", *words)
    assert (status, errors.count("\n"), SECRET in output + errors) == (2, 1, False)
