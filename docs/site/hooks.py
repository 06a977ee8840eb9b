"""What the site adds to the pages, which are written to be read in the repository too."""

import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
FROM_ROOT = {"index.md": "README.md", "CONTRIBUTING.md": "CONTRIBUTING.md"}
FOR_DEVELOPERS = ("architecture", "upgrading")
SECTIONS = {  # each public class goes to the first section whose pattern matches its full name
    "Results": r".*(Result|Equilibrium|Comparison|Reproduction|Evaluation|Iteration|Agent|Actor)$",
    "Errors": r"core\.errors",
    "Methods": r"methods|.*\.(Learner|MirrorDescent)$",
    "Solvers": r"solvers|core\.target|.*\.(Solver|Need|Progress)$",
    "Oracles and networks": r"oracles|learning|.*\.(Oracle|Request|Response)$",
    "Games and policies": r"",
}
RETURNED = [("api.agent", "Agent"), ("api.agent", "Actor")]  # users get these, but import neither
OPTIONS = {
    "Agent": "merge_init_into_class: false",
    "Actor": "merge_init_into_class: false",
    "League": "inherited_members: true",  # its options are the fields of a base class
    "Lookahead": "inherited_members: true",
    "PayoffTable": "inherited_members: true",  # its base class is internal, but has `regret`
}


def on_files(files, config):
    """Add the API, the README as the home page, and the files outside `docs` that pages link to."""
    files.append(File.generated(config, "api.md", content=_api()))
    for name, source in FROM_ROOT.items():
        text = (ROOT / source).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, name, content=text))
    for path in [ROOT / "LICENSE", ROOT / "CITATION.cff", *ROOT.glob("examples/*.*")]:
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))


def on_page_markdown(markdown, **_):
    """Mend the links that leave `docs`, typeset formulas with no script, and link the API page."""
    markdown = markdown.replace("](../README.md", "](index.md").replace("](../", "](")
    markdown = markdown.replace("the page *Python API*", "the page [Python API](api.md)")
    return re.sub(r"^```math\n(.*?)\n```$", _formula, markdown, flags=re.M | re.S)


def _formula(block):
    return f'<div class="formula">{convert(block[1], display="block")}</div>'


def _shown_in_the_manual():
    """The words in its code. Only members of these names are public."""
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    text = "".join(page.read_text("utf-8") for page in pages if page.stem not in FOR_DEVELOPERS)
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", text, re.S))
    return sorted({"__call__", *re.findall(r"\b[A-Za-z]\w*", code)} - {"needs"})


def _api():
    """A directive for each public name, so that the page cannot miss one."""
    stub = (ROOT / "src/sparring/__init__.pyi").read_text(encoding="utf-8")
    sections = {title: [] for title in ("Functions", *SECTIONS)}
    imports = re.findall(r"^from \.(\S+) import (\w+)", stub, re.M) + RETURNED
    shown = f"'^({'|'.join(_shown_in_the_manual())})$'"
    for module, name in sorted(imports, key=lambda pair: pair[1].lower()):
        path = f"{module}.{name}"
        title = next(title for title, pattern in SECTIONS.items() if re.match(pattern, path))
        options = ", ".join([f"filters: [{shown}]", *OPTIONS.get(name, "").splitlines()])
        directive = f"::: sparring.{path}\n    options: {{{options}}}\n\n"
        sections["Functions" if name.islower() else title].append(directive)
    parts = (f"\n## {title}\n\n{''.join(lines)}" for title, lines in sections.items())
    return f"# Python API\n\nThe examples assume `import sparring`.\n{''.join(parts)}"
