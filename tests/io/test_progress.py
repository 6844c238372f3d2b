"""Progress bars."""

import sys

import pytest

from lhp_fmu.io.progress import progress_bar


@pytest.mark.parametrize("place", ["log", "terminal", "notebook"])
def test_they_appear_only_where_someone_watches(monkeypatch, capsys, place):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: place == "terminal")
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    with progress_bar("Working", 2, True), progress_bar("Unwanted", 2, False):
        printed = capsys.readouterr().err
    assert ("Working" in printed) == (place != "log") and "Unwanted" not in printed
