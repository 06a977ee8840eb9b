"""Numbers, mixtures and curves as plain text. Users' names are printed inert."""

import math
import sys
from collections.abc import Sequence
from itertools import pairwise

from sparring.core.errors import printable

_NAME_WIDTH = 32
_HEIGHT, _WIDTH = 6, 60


def name_of(text: str) -> str:
    """A user's name for something, made safe and short."""
    shown = printable(text)
    return shown if len(shown) <= _NAME_WIDTH else shown[: _NAME_WIDTH - 1] + "…"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def heaviest(names: Sequence[str], weights: Sequence[float], most: int) -> list[str]:
    """A line for each of the heaviest strategies, and one for the rest of the support."""
    support = sorted((i for i, w in enumerate(weights) if w > 5e-7), key=lambda i: -weights[i])
    shown, rest = support[:most], support[most:]
    lines = [f"  {weights[i]:7.2%}  {name_of(names[i])}" for i in shown]
    if rest:
        lines.append(f"  {sum(weights[i] for i in rest):7.2%}  on {len(rest):,} more")
    return lines


def curve(values: Sequence[float]) -> list[str]:
    """Bars on a log scale, a value an iteration. A column shows the lowest that falls in it."""
    positive = [value for value in values if value > 0]
    if len(values) < 3 or not positive or min(values) == max(values):
        return []
    high = max(positive)
    low = max(min(positive), high * 1e-6) if min(positive) < high else high / 10
    steps = " ▁▂▃▄▅▆▇█" if "utf" in (sys.stdout.encoding or "").lower() else "    ..::#"
    width = min(_WIDTH, len(values) * 3)
    edges = [column * len(values) // width for column in range(width + 1)]
    columns = [min(values[a : max(b, a + 1)]) for a, b in pairwise(edges)]
    share = [math.log(max(value, low) / low) / math.log(high / low) for value in columns]
    eighths = [1 + round(part * (8 * _HEIGHT - 1)) for part in share]
    labels = {_HEIGHT - 1: f"{high:.3g}", 0: f"{low:.3g}"}
    lines = [
        f"{labels.get(row, ''):>9} {''.join(steps[min(max(e - 8 * row, 0), 8)] for e in eighths)}"
        for row in reversed(range(_HEIGHT))
    ]
    last = len(values) - 1
    return [*(line.rstrip() for line in lines), f"{0:>11}{last:>{width - 1}}"]
