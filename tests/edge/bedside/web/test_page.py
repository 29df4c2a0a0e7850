import json
import math
import re
import subprocess
import sys
from array import array
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest

from phasewatch_edge import Alarm, InputError
from phasewatch_edge.bedside.log.recent import Recent
from phasewatch_edge.bedside.web import history, messages, server
from phasewatch_edge.bedside.web.page import Page
from phasewatch_edge.bedside.web.traces import read_channels, thin
from phasewatch_edge.channels import Channel
from tests import signals
from tests.bedside import attach, new_bed, serve
from tests.broker import free_port
from tests.web import ask, connect, stalled_clients, state_at, unpacked

VF = Alarm("raised", "vf", 4999, 20.0)
TOKEN = "a-token-of-some-length"


@pytest.fixture
def bed(monkeypatch):
    monkeypatch.delenv("PHASEWATCH_WEB_TOKEN", raising=False)
    bed = new_bed(signals.ecg_model())
    yield bed
    bed.close()


@pytest.mark.parametrize("address", ["0", ":0", "127.0.0.1:0"])
def test_loopback_is_the_default_and_needs_no_token(bed, address):
    url = serve(bed, address)
    page = ask(url, "/")
    assert (urlsplit(url).hostname, urlsplit(url).query, page.status) == ("127.0.0.1", "", 200)
    assert b"not a medical device" in page.body
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert not any(name.lower().startswith("access-control") for name in page.headers)


def documented(heading):
    """The names in backticks in each cell of the table under a heading of the manual."""
    text = (Path(__file__).parents[4] / "docs/reference/routes.md").read_text()
    section = text.partition(f"# {heading}\n")[2].partition("\n#")[0]
    rows = [line.split("|")[1:-1] for line in section.splitlines() if line.startswith("| `")]
    return [[re.findall(r"`(.+?)`", cell) for cell in row] for row in rows]


def test_the_manual_lists_each_route_with_its_method_and_parameters(bed, monkeypatch, tmp_path):
    class Query(dict):
        def get(self, name, default=None):
            consulted.add(name)
            return super().get(name, default)

    def parse_request(head):
        request = messages.parse_request(head)
        return request._replace(query=Query(request.query))

    attach(bed, "--log", tmp_path, "--notify", f"http://127.0.0.1:{free_port()}", "--web", "0")
    url, consulted = bed.outputs[-1].url, set()
    bed.take_samples(array("d", [1] * 250))
    bed.take_event(VF)
    state = state_at(url)
    values = {"scene": state["scene"]["name"], "run": state["run"], "id": 1, "since": 0, "lane": 0}
    values |= {"whole": 1, "low": 50, "high": 120, "at": bed.clock.now()}
    monkeypatch.setattr(server, "parse_request", parse_request)
    routes = documented("Routes")
    assert {path: method for (method,), (path,), *_ in routes} == {"/": "GET"} | {
        path: method for path, (method, _) in Page.ROUTES.items()
    }
    for (method,), (path,), parameters, _ in routes:
        consulted.clear()
        query = "&".join(f"{name}={values[name]}" for name in parameters)
        reply = ask(url, f"{path}?{query}", method)
        assert (reply.status, consulted - {"token"}) == (200, set(parameters)), path
        assert method == "GET" or reply.body == b"null"


@pytest.mark.parametrize("path", ["/state", "/strip", "/trace", "/review"])
def test_the_manual_lists_each_field_of_an_answer(bed, path, tmp_path):
    attach(bed, "--log", tmp_path, "--web", "0")
    url = bed.outputs[-1].url
    bed.take_samples(array("d", [1] * 250))
    bed.take_event(VF)
    listed = {name for names, _ in documented(f"The answer of `{path}`") for name in names}
    assert listed == set(json.loads(ask(url, f"{path}?id=1&at={bed.clock.now()}").body))


def test_a_bad_address_and_a_short_token_are_refused(bed, monkeypatch):
    for address in ("", "bedside", "70000"):
        with pytest.raises(InputError, match="port"):
            serve(bed, address)
    monkeypatch.setenv("PHASEWATCH_WEB_TOKEN", "short")
    with pytest.raises(InputError, match="16 to"):
        serve(bed)


@pytest.mark.parametrize("is_given", [True, False])
def test_a_token_guards_viewing_as_well_as_the_buttons(bed, monkeypatch, is_given):
    if is_given:
        monkeypatch.setenv("PHASEWATCH_WEB_TOKEN", TOKEN)
    url = serve(bed, "0" if is_given else "0.0.0.0:0")
    token = TOKEN if is_given else url.partition("?token=")[2]
    assert TOKEN not in url
    bed.take_event(VF)
    for method, path in [("GET", "/"), ("GET", "/state"), ("GET", "/strip"), ("POST", "/pause")]:
        for wrong in ("", "token=", f"token={token[:-1]}", "token=%ff"):
            assert ask(url, f"{path}?id=1&{wrong}", method).status == 401
        assert bed.state()["sound"] == "high"
        assert ask(url, f"{path}?id=1&token={token}", method).status == 200
    assert ask(url, "/state", Authorization=f"Bearer {token}").status == 200
    assert ask(url, f"/state?token={token}", Host="other.example").status == 403


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "127.0.0.1.other.example", "Origin": "http://127.0.0.1.other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Origin": "https://other.example"},
        {"Origin": "https://other.example", "Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
        {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Mode": "navigate"},
    ],
)
def test_another_site_can_neither_read_nor_silence(bed, headers):
    url = serve(bed)
    bed.take_event(VF)
    assert ask(url, "/state", **headers).status == 403
    assert ask(url, "/pause", "POST", **headers).status == 403
    assert ask(url, "/pause").status == 405
    assert bed.state()["sound"] == "high"


def test_an_acknowledgement_covers_only_what_was_shown_in_this_run(bed):
    url = serve(bed)
    bed.take_event(Alarm("raised", "changed", 0, 0.0))
    run = state_at(url)["run"]
    bed.take_event(VF)
    assert ask(url, "/acknowledge?id=9&run=earlier", "POST").status == 409
    assert ask(url, f"/acknowledge?run={run}", "POST").status == 400
    assert ask(url, f"/acknowledge?id=1&run={run}", "POST").status == 200
    seen = {alarm["condition"]: alarm["acknowledged"] for alarm in state_at(url)["alarms"]}
    assert seen == {"vf": False, "changed": True}


@pytest.mark.parametrize(
    ("request_bytes", "status"),
    [
        (b"\xff\x00\r\n\r\n", 400),
        (b"GET / HTTP/1.1\r\nno colon\r\n\r\n", 400),
        (b"GET / HTTP/1.1\r\n\r\n", 403),
        (b"GET / HTTP/1.1\r\nHost: other.example\r\nHost: localhost\r\n\r\n", 403),
        (b"GET /../bed.py HTTP/1.1\r\nHost: localhost\r\n\r\n", 404),
        (b"GET /strip?id=-1 HTTP/1.1\r\nHost: localhost\r\n\r\n", 400),
        (b"POST /pause HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n", 413),
        (b"x" * server.MOST_REQUEST_BYTES, 431),
    ],
    ids=range(8),
)
def test_a_bad_request_is_refused_and_is_no_trouble(bed, request_bytes, status):
    url = serve(bed)
    with connect(url) as client:
        client.sendall(request_bytes)
        assert client.recv(12) == b"HTTP/1.1 %d" % status
    assert state_at(url)["troubles"] == {}


def test_a_crowd_of_stalled_clients_gives_way_to_a_viewer(bed, monkeypatch):
    monkeypatch.setattr(server, "LONGEST_SECONDS", 600)
    url = serve(bed)
    with stalled_clients(url, 4 * server.MOST_CONNECTIONS) as clients:
        assert ask(url, "/state").status == 200
        assert clients[0].recv(1) == b""


def test_a_slow_request_is_dropped(bed, monkeypatch):
    monkeypatch.setattr(server, "LONGEST_SECONDS", 0.1)
    with stalled_clients(serve(bed), 1) as (client,):
        assert client.recv(1) == b""


def test_thinning_keeps_every_extreme_and_every_gap():
    values = np.random.default_rng(0).normal(size=(200, 5))
    values[values > 0.3] = values[7] = np.nan
    expected = np.column_stack([np.fmin.reduce(values, 1), np.fmax.reduce(values, 1)])
    np.testing.assert_array_equal(thin(array("d", values.ravel()), 5), expected.ravel())


def test_channels_of_a_wide_signal_are_read_apart():
    values = np.arange(500 * 300.0).reshape(500, 300)
    recent = Recent(tuple(Channel(str(n), "") for n in range(300)), 100)
    recent.add(array("d", values.ravel()))
    np.testing.assert_array_equal(read_channels(recent, [3, 299], 9, 500), values[9:, [3, 299]].T)


def test_news_goes_on_from_where_the_page_was_and_shows_a_gap(bed):
    url = serve(bed)
    scene = state_at(url)["scene"]
    for values in (array("d", range(5002)), 2, array("d", [7, 8, 9])):
        bed.take_samples(values)
    state = state_at(url, f"scene={scene['name']}&since=5000")
    assert ("scene" in state, state["news"]["stop"]) == (False, 5006)
    columns = unpacked(state["news"]["lanes"][0])
    np.testing.assert_array_equal(columns, [5000, 5001, math.nan, math.nan, 7, 8])
    assert len(unpacked(state_at(url)["news"]["lanes"][0])) == 2 * scene["columns"]


def test_recent_alarms_are_bounded_and_a_high_one_keeps_its_waveform(bed):
    url = serve(bed)
    bed.take_samples(array("d", range(5000)))
    bed.take_event(VF)
    for start in range(5000, 50_000, 1000):
        bed.take_samples(array("d", range(start, start + 1000)))
        for state in ("raised", "cleared"):
            bed.take_event(Alarm(state, "changed", start, 0.0))
    kept = state_at(url)["history"]
    assert (len(kept), kept[-1]["condition"]) == (history.MOST_ALARMS, "vf")
    columns = unpacked(json.loads(ask(url, "/strip?id=1").body)["columns"])
    assert (columns.min(), columns.max()) == (4999 - 9 * 250, 4999 + 3 * 250 - 1)


def test_the_page_loads_none_of_the_heavy_modules():
    code = "import sys, phasewatch_edge.bedside.web.page;"
    code += "print({'ssl', '_hashlib', 'email', 'http'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]) == b"set()\n"
