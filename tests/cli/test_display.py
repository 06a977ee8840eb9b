import threading
import time

from sparring.cli import display
from sparring.core.system.activity import report


def test_a_silent_job_shows_life_and_says_once_that_it_compiles(monkeypatch, capfd):
    monkeypatch.setattr(display, "_QUIET", 0.01)
    monkeypatch.setattr(display, "_LOG_EVERY", 0.01)
    monkeypatch.setattr(display, "compiled", compiled := threading.Event())
    display._say_once.cache_clear()
    shown = ""

    def wait_for(text):
        nonlocal shown
        deadline = time.monotonic() + 10
        while text not in shown:
            assert time.monotonic() < deadline
            time.sleep(0.01)
            shown += capfd.readouterr().err

    with display.working():
        wait_for("Working, 0:00:")
        compiled.set()
        wait_for("Compiling")
        report("Resampling", 1, 4)
        wait_for("Resampling 25%")
    assert shown.count("Compiling") == 1
