import pytest

from sparring.studies.pages.chart import Chart


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing is most of a small study's time, so only the tests of figures do it."""
    monkeypatch.setattr(Chart, "files", {"svg": b"<svg/>", "png": b""})
