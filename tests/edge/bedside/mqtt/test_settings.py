import ssl

from phasewatch_edge.bedside.mqtt.settings import read_settings


def test_ones_own_authority_is_not_held_to_the_strict_checks_of_python_3_13(monkeypatch):
    def strict(cafile):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    own, public = (read_settings("mqtts://localhost", "1", ca).tls for ca in ("ca.crt", None))
    assert (own.verify_mode, own.check_hostname) == (ssl.CERT_REQUIRED, True)
    assert public.verify_flags - own.verify_flags == ssl.VERIFY_X509_STRICT
