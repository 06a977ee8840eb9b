"""A page as one self-contained HTML file, or as Markdown."""

import base64
import re
from pathlib import Path

from sparring.core.errors import printable
from sparring.studies.pages.blocks import Page
from sparring.studies.pages.chart import Chart
from sparring.studies.records import write_file

REPORT = "report.html"


def write_report(page: Page, directory: Path) -> Path:
    """Write `report.html`, and each figure in `figures/` as SVG and PNG."""
    for chart in page.charts:
        for extension, content in chart.files.items():
            write_file(directory / "figures" / f"{chart.name}.{extension}", content)
    write_file(directory / REPORT, _render(page, "report.html.jinja", escape=True))
    return directory / REPORT


def write_markdown(page: Page, path: Path) -> None:
    """Write the page's text and tables, without its figures."""
    write_file(path, _render(page, "report.md.jinja", escape=False).rstrip() + "\n")


def _render(page: Page, template: str, *, escape: bool) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=escape,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(str(value)),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(kind=_kind, address=_address, markdown=_inert_markdown)
    return environment.get_template(template).render(page=page)


def _kind(block: object) -> str:
    return "Chart" if isinstance(block, Chart) else type(block).__name__


def _address(chart: Chart) -> str:
    # As an image, an SVG can neither run a script nor clash with another's identifiers.
    return "data:image/svg+xml;base64," + base64.b64encode(chart.files["svg"]).decode()


def _inert_markdown(text: object) -> str:
    return re.sub(r"[\\`*\[\]<>|&]|\b_|_\b", r"\\\g<0>", printable(str(text)))
