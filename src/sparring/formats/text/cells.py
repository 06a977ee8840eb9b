"""What the text of one cell means: a number, several, a gap or a name."""

import re
import unicodedata
from functools import lru_cache

_SIGNS = str.maketrans("−–—‒⁄’", "----/'")
_SPELLING = r"[+-]?(?:(?:\d++|[1-9]\d{{0,2}}(?P<g>[{0} '])\d{{3}}(?:(?P=g)\d{{3}})*+)(?:{1}\d*+)?"
_NUMBER = {
    mark: re.compile(
        _SPELLING.format(group, re.escape(mark)) + rf"|{re.escape(mark)}\d++)(?:[eE][+-]?\d++)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_PLAIN_NUMBER = re.compile(r"-?\d++(?:\.\d++)?", re.ASCII)
_FRACTION = re.compile(r"([+-]?\d{1,400}) ?/ ?(\d{1,400})", re.ASCII)
_ONLY_A_DECIMAL = re.compile(r"-0,\d+|[+-]?\d+,0\d+")  # nobody writes the payoffs -0 or 05
_GAP = re.compile(
    r"[+-]?(?:nan|inf|infinity|∞)|n/?a|<na>|null|[-?.]+|#(?:n/a|[a-z/0]+[!?])", re.IGNORECASE
)
_SUMMARY = re.compile(
    r"(?:grand )?totals?|sum|mean|average|avg|overall|win ?(?:rate|%)|elo", re.IGNORECASE
)
_CURRENCY = re.compile(r"^([+-]?)[$€£¥₹] ?| ?[$€£¥₹]$")
_POINTS = r"(?:1/2|\d{0,6}½|\d{1,6}(?:[.,][05])?)"
_SCORE = rf"({_POINTS}) ?[-:] ?({_POINTS})(?: ?[-:] ?({_POINTS}))?"
_REMARK = re.compile(  # the score at half time or on penalties, or a note of extra time
    r" ?[(\[][^()\[\]]*+[)\]]| ?(?:\*|a\.?e\.?t|[nia]\. ?[vep]|\d?ot|so|pens?|ret|ff)\.?$", re.I
)
_INVISIBLE = re.compile(  # controls, soft hyphens, direction marks, and spaces of no width
    r"[\0-\x08\x0e-\x1a\x7f-\x84\x86-\x9f\xad\u034f\u061c\u180e\u200b\u200e\u200f\u202a-\u202e"
    r"\u2060-\u206f\u3164\ufeff]"
    # Joiners and variation selectors do show in Arabic and Indic scripts, and in emoji.
    r"|(?<![\u0600-\u0dff\u200d-\u2bff\ufe0f\U0001f000-\U0001faff])[\u200c\u200d\ufe00-\ufe0f]++"
    r"|[\u200c\u200d]++$"
)
# Ligatures and other widths. NFKC throughout would read 10² as 102 and 1½ as 11/2.
_VARIANT_FORM = re.compile(r"[\ufb00-\ufb06\uff01-\uffee]++")
_SPACES = re.compile(r"[^\S\t-\r]++")  # of any kind, but tabs and line breaks, which show
_HYPHENS = str.maketrans("‐‑", "--")
BRACKETS = {"(": ")", "[": "]"}


def number(cell: str, mark: str = ".") -> float | None:
    """The number in a cell whose decimal mark is `mark`, or None."""
    text = _CURRENCY.sub(r"\1", _plain(cell), count=1)
    if fraction := _FRACTION.fullmatch(text):
        try:
            return int(fraction[1]) / int(fraction[2])
        except ArithmeticError:
            return None
    percentage = text.endswith("%")
    match = _NUMBER[mark].fullmatch(text[:-1].rstrip() if percentage else text)
    if match is None:
        return None
    digits = (match[0].replace(match["g"], "") if match["g"] else match[0]).replace(mark, ".")
    if percentage:  # moving the point rounds once; dividing would round twice
        return float(digits) / 100 if "e" in digits.lower() else float(digits + "e-2")
    return float(digits)


def pair(cell: str, mark: str = ".") -> tuple[float, float] | None:
    """Both players' payoffs in a cell like `3,1`, `(3, 1)` or `[0,5; 2]`, or None."""
    text = _plain(cell)
    if _ONLY_A_DECIMAL.fullmatch(text):
        return None
    separators = [";", ", "] if mark == "," else [";", ", ", ","]
    if text and BRACKETS.get(text[0]) == text[-1]:
        text = " ".join(text[1:-1].split())
        separators.append(" ")
    parts = next((text.split(each) for each in separators if each in text), [])
    if len(parts) != 2:
        return None
    first, second = number(parts[0], mark), number(parts[1], mark)
    return None if first is None or second is None else (first, second)


def score(cell: str, *, slash: bool = False) -> tuple[float, ...] | None:
    """The parts of a score like `2-1`, `6-1-3` or `+6 =1 -3`; from `6-4 3-6 7-5`, the sets won."""
    if len(cell) > 80:
        return None
    text = _REMARK.sub("", _plain(cell))
    text = text.replace("/", "-") if slash and "-" not in text else text
    if match := re.fullmatch(_SCORE, text, re.ASCII):
        parts = (re.sub("^1/2$|½", ".5", part) for part in match.groups() if part)
        return tuple(float(part.replace(",", ".")) for part in parts)
    signed = dict(re.findall(r"([-+=])(\d{1,9})", text, re.ASCII))
    if len(signed) == 3 and re.fullmatch(r"\+\d+(?:[ ,]*[-=]\d+){2}", text):
        return tuple(float(signed[sign]) for sign in "+=-")
    if re.fullmatch(r"\d\d?[-:]\d\d?(?:[,;]? \d\d?[-:]\d\d?)+", text, re.ASCII):
        margins = [int(own) - int(other) for own, other in re.findall(r"(\d+)[-:](\d+)", text)]
        return sum(margin > 0 for margin in margins), sum(margin < 0 for margin in margins)
    return None


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Whether a cell is a payoff in some notation, or a sign such as NaN that one is missing."""
    if _PLAIN_NUMBER.fullmatch(cell):  # the usual cell, at speed
        return True
    readings = (read(cell, mark) for read in (number, pair) for mark in ".,")
    return any(value is not None for value in readings) or is_gap(cell)


def is_gap(cell: str) -> bool:
    """Whether a cell holds a sign, such as NaN or a dash, that its payoff is missing."""
    return bool(_GAP.fullmatch(_plain(cell)))


def is_left_out(cell: str) -> bool:
    """Whether a cell of a chart is blank, or has a sign such as a dash that stands for a blank."""
    if cell[-1:].isdigit():
        return False
    return cell.strip(" xX×*\\/#_■•—–").casefold() in ("", "mirror", "self") or is_gap(cell)


def is_text(cell: str) -> bool:
    return bool(cell.strip()) and not is_value(cell)


def is_summary(cell: str) -> bool:
    """Whether this is what a spreadsheet calls a row of totals or means."""
    return bool(_SUMMARY.fullmatch(clean_name(cell)))


def is_open(cell: str) -> bool:
    """Whether a cell starts with a bracket that it does not close."""
    closing = BRACKETS.get(cell.lstrip()[:1])
    return closing is not None and closing not in cell


def looks_like_formula(text: str) -> bool:
    return text.startswith(("\t", "\r")) or text.lstrip().startswith(tuple("=+-@＝＋－＠"))


def name_in(cell: str) -> str:
    """The name that a cell holds. This undoes `cell_for`."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell) else clean_name(cell)


def clean_name(text: str) -> str:
    """One spelling for all the texts that look the same. Every name that is read passes here."""
    if not (text.isascii() and text.isprintable()):
        text = _INVISIBLE.sub("", text).translate(_HYPHENS)
        text = _VARIANT_FORM.sub(lambda form: unicodedata.normalize("NFKC", form[0]), text)
        text = unicodedata.normalize("NFC", text)
    return _SPACES.sub(" ", text).strip()


def cell_for(name: str) -> str:
    """The name, after an apostrophe if a spreadsheet would run it or our reader would alter it."""
    return "'" + name if _needs_guard(name) else name


def _needs_guard(name: str) -> bool:
    bare = name.lstrip("'")
    return (
        bare in ("", "All")
        or bare != clean_name(bare)
        or bare.startswith(("#", "`", "sep="))
        or any(test(bare) for test in (looks_like_formula, is_summary, is_open))
    )


def _plain(cell: str) -> str:
    """The cell with typographic signs, spaces and full-width digits as their ASCII forms."""
    return cell.strip() if cell.isascii() else clean_name(cell).translate(_SIGNS)
