import socket
import ssl

import pytest

from phasewatch_edge import InputError
from phasewatch_edge.bedside.mqtt.settings import read_settings


def test_ones_own_authority_is_not_held_to_the_strict_checks_of_python_3_13(monkeypatch):
    def strict(cafile):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    own, public = (read_settings("mqtts://h", "1", ca).broker.tls for ca in ("ca.crt", None))
    assert (own.verify_mode, own.check_hostname) == (ssl.CERT_REQUIRED, True)
    assert public.verify_flags - own.verify_flags == ssl.VERIFY_X509_STRICT


@pytest.mark.parametrize(
    "arguments",
    [
        *[[url] for url in ("", "h", "http://h", "mqtt://", "mqtt://h:0", "mqtt://h:70000")],
        *[[url] for url in ("mqtt://h/topic", "mqtt://[", "mqtt://a..b", "mqtt://me:secret@h")],
        *[["mqtt://h", name] for name in ("", " ", "a/b", "+", "a#", "\x1b[2J", "x" * 65)],
        ["mqtts://h", "bed", __file__],
        ["mqtts://h", "bed", __file__ + ".absent"],
    ],
)
def test_bad_settings_are_refused_in_one_line(arguments):
    with pytest.raises(InputError) as refusal:
        read_settings(*arguments)
    assert str(refusal.value).isprintable()
    assert "secret" not in str(refusal.value)


def test_the_defaults_are_the_usual_ports_and_the_host_name():
    plain, secure = read_settings("mqtt://[::1]"), read_settings("mqtts://h/")
    assert (plain.broker.host, plain.broker.port, secure.broker.port) == ("::1", 1883, 8883)
    assert plain.bed == socket.gethostname()
