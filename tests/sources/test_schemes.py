from pkgutil import resolve_name

import pytest

from monitor.model.settings import SourceOptions
from monitor.sources import SCHEMES, Scheme, is_live, open_source, scheme_of


@pytest.mark.parametrize("prefix", SCHEMES)
def test_each_scheme_names_an_opener_that_exists(prefix):
    assert callable(resolve_name(SCHEMES[prefix].opener))


@pytest.mark.parametrize("name", ["case.edf", r"C:\cases\a.edf", "lsl", "./sim:a.csv"])
def test_any_other_name_is_a_file(name):
    assert scheme_of(name) is None
    assert not is_live(name)


def open_amplifier(rest, options, on_wait):
    on_wait(f"Waiting for {rest}")


def test_a_new_scheme_is_one_row(monkeypatch):
    monkeypatch.setitem(SCHEMES, "amp:", Scheme(f"{__name__}:open_amplifier", is_live=True))
    waits = []
    open_source("amp:usb:1", SourceOptions(), waits.append)
    assert is_live("amp:usb:1")
    assert waits == ["Waiting for usb:1"]
