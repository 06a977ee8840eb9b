import importlib
import subprocess
import sys

import pytest

CALLEE = """
from sparring.core.system.kernels import kernel
from toy.constants import FACTOR

@kernel
def scaled(x):
    return FACTOR * x + {offset}
"""
CALLER = """
from sparring.core.system.kernels import kernel
from toy import callee

@kernel
def twice(x):
    return 2 * callee.scaled(x)
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Write a package of kernels, and import it as a new process would."""
    from sparring.core.system.kernels import _sources_digest

    monkeypatch.setenv("SPARRING_CACHE", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "toy").mkdir()

    def start(factor=3, offset=0):
        files = {
            "__init__": "",
            "constants": f"FACTOR = {factor}",
            "callee": CALLEE.format(offset=offset),
            "caller": CALLER,
        }
        for name, text in files.items():
            (tmp_path / "toy" / f"{name}.py").write_text(text)
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
        _sources_digest.cache_clear()
        importlib.invalidate_caches()
        return importlib.import_module("toy.caller").twice

    return start


def test_a_kernel_is_compiled_once_and_kept_in_the_cache(start, tmp_path):
    assert start()(1) == 6
    again = start()
    assert again(1) == 6
    assert (again.stats.cache_hits.total(), again.stats.cache_misses.total()) == (1, 0)
    assert len(list((tmp_path / "cache" / "kernels").iterdir())) == 2


def test_a_change_to_a_kernel_or_a_constant_of_another_file_is_seen(start):
    assert start()(1) == 6
    assert start(offset=1)(1) == 8
    assert start(factor=5)(1) == 10


@pytest.mark.parametrize("damage", [lambda data: data[:100], lambda data: data.replace(b"a", b"b")])
def test_a_damaged_kernel_is_compiled_and_stored_again(start, tmp_path, damage):
    start()(1)
    for path in (tmp_path / "cache" / "kernels").glob("*/*"):
        path.write_bytes(damage(path.read_bytes()))
    assert start()(1) == 6
    mended = start()
    assert (mended(1), mended.stats.cache_hits.total()) == (6, 1)


def test_a_cache_that_cannot_be_written_fails_no_job(start, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert start()(1) == 6


@pytest.mark.parametrize("game", ["kuhn_poker", "kuhn_poker(players=3)"])
def test_light_kernels_give_the_same_bits_as_python_and_compiled(game, tmp_path, monkeypatch):
    script = f"""
import sys, sparring
from sparring.core.system import kernels
kernels._LIGHT_SECONDS = float(sys.argv[1])
print(sparring.solve({game!r}, tolerance=0.01).to_json())
run = sparring.run({game!r}, solver="uniform", iterations=3)
print([each.target_regret for each in run.history])
"""
    command = [sys.executable, "-c", script]
    compiled = subprocess.check_output([*command, "0"], cwd=tmp_path)
    monkeypatch.setenv("SPARRING_CACHE", str(tmp_path / "cache"))
    assert subprocess.check_output([*command, "100"], cwd=tmp_path) == compiled
    if game == "kuhn_poker":
        assert not (tmp_path / "cache" / "kernels").exists()


def test_a_cached_kernel_that_allocates_runs_without_the_compiler(tmp_path):
    script = """
import sys, numpy as np
from sparring.solvers.numerical.pivoting import simplex
print(simplex(np.eye(2), 10)[1].round(2))
print("numba.np.arraymath" in sys.modules)
"""
    for _ in range(2):
        said = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert said.splitlines() == ["[0.33 0.33]", "False"]
