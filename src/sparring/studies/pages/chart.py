"""What all figures share: their look, and their forms as SVG and PNG."""

from __future__ import annotations

import io
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from sparring.core.errors import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

_WIDTH = 4.8  # inches: text stays readable when this is shrunk to the width of a phone
_LEGEND_ROW = 0.22
_STYLE = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "svg.fonttype": "none",  # text stays text, and the browser finds a font for any script
    "svg.hashsalt": "sparring",
    "text.parse_math": False,  # a "$" in a name is a dollar
}


@dataclass(frozen=True, eq=False)
class Chart(ABC):
    """A figure. `name` is its file's, without the extension."""

    name: str
    title: str
    caption: str

    @abstractmethod
    def draw(self, figure: Figure) -> None:
        """Draw on an empty figure."""

    @cached_property
    def files(self) -> dict[str, bytes]:
        """The figure as `svg` and as `png`."""
        from matplotlib import style
        from matplotlib.figure import Figure

        with style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            figure = Figure(figsize=(_WIDTH, 3.3), layout="constrained")
            figure.suptitle(shown(self.title, 54), x=0.01, ha="left", size=11, weight="bold")
            self.draw(figure)
            svg, png = io.BytesIO(), io.BytesIO()
            figure.savefig(png, format="png", dpi=200)
            figure.set_layout_engine("none")  # laying out is most of the cost, and it is done
            figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
        return {"svg": svg.getvalue(), "png": png.getvalue()}


def shown(text: str, limit: int) -> str:
    """Users' text as it goes in a figure. A long one loses its middle, where names differ least."""
    text = printable(text)
    return text if len(text) <= limit else f"{text[: limit // 2]}…{text[1 - (limit + 1) // 2 :]}"


def add_legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """A legend under the plot, for which the figure grows."""
    texts = [shown(label, 52) for label in labels]
    columns = max(1, min(len(texts), 62 // (max(map(len, texts)) + 8)))
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW * -(-len(texts) // columns))
    figure.legend(
        handles,
        texts,
        loc="outside lower center",
        ncols=columns,
        handlelength=2.6,
        columnspacing=1.2,
    )
