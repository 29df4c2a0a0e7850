import importlib.metadata
from types import SimpleNamespace

import pytest

from phasewatch_edge import InputError
from phasewatch_edge.engine import loader


def test_with_no_library_and_no_provider_the_remedy_is_named(monkeypatch):
    monkeypatch.setattr(importlib.metadata, "entry_points", lambda group: [])
    with pytest.raises(InputError, match="reinstall phasewatch"):
        loader.load_kernel.__wrapped__()


def test_a_bundle_says_that_it_is_for_linux(monkeypatch):
    monkeypatch.setattr(loader, "BUNDLED", __file__)
    monkeypatch.setattr(loader, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(InputError, match="Linux only"):
        loader.load_kernel.__wrapped__()
