"""The examples in the README and the docs run, and their links lead somewhere.

A page's `python` blocks and the `$ sparring` lines of its `console` blocks run in order, in one
folder. A block whose first line is `# NAME.py`, or that follows `<!-- file: NAME -->`, is saved as
that file. One that follows `<!-- not run -->` is left out, and so is one that follows
`<!-- needs: MODULE ... -->` where a module is missing. `<!-- input: LINE -->` is typed to it.
"""

import importlib.util
import io
import re
import shlex
import shutil
import sys
import types
from pathlib import Path

import pytest

import sparring
from sparring.cli.main import execute

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- ([^\n]*?) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def commands_in(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [
        shlex.split(line, comments=True)[2:] for line in lines if line.startswith("$ sparring ")
    ]


@each_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    script, missing = types.ModuleType("__main__"), []
    for remark, language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if remark == "not run":
            continue
        kind, _, given = remark.partition(": ")
        if kind == "needs" and not all(map(importlib.util.find_spec, given.split())):
            missing += given.split()
            continue
        if kind == "input":
            monkeypatch.setattr(sys, "stdin", io.StringIO(f"{given}\n"))
        if named := re.match(r"file: (\S+)", remark) or re.match(r"# (\w+\.py)\n", block):
            Path(named[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(compile(block, page.name, "exec"), vars(script))
        elif language == "console":
            for arguments in commands_in(block):
                assert execute(arguments) == 0, shlex.join(arguments)
    if missing:
        pytest.skip(f"the other examples ran, but not those that need {', '.join(missing)}")


@each_page
def test_the_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", text)):
        linked = page.parent / path if path else page
        assert linked.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_reference_has_every_public_name():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [name for name in sparring.__all__ if not re.search(rf"`{name}\b", reference)] == []
