"""What one cell holds: nothing, a number, a year or text."""

import re
from typing import NamedTuple

from bayes_stock.tables.wording import clean, fold, words

# Workbooks and DataFrames give numbers as such; an empty cell is "".
type Entry = str | float

# With Excel's #N/A as its German, Romance, Dutch and Russian editions write it.
MISSING = frozenset([
    "", "na", "nan", "n/a", "n.a.", "<na>", "null", "none", ".", "-", "--", "–", "—", "−",
    "#n/a", "#nv", "#n/d", "#n/b", "#н/д",
])  # fmt: skip
_TOTALS = frozenset([
    "total", "totals", "totale", "totales", "totaux", "totaal", "totalt", "subtotal", "gesamt",
    "sum", "suma", "soma", "somme", "summe", "итого", "всего", "合計", "合计", "总计",
])  # fmt: skip
_SUMMARIES = _TOTALS | {
    "mean", "average", "avg", "median", "min", "max", "promedio", "media", "moyenne", "mittelwert",
}  # fmt: skip
# Unicode normalisation would be shorter, but it turns a footnote mark into a digit: 12² to 122.
_SIGNS = str.maketrans("−–－＋．，’０１２３４５６７８９", "---+.,'0123456789")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"(?!0)\d{{1,3}}(?P<mark>[{thousands} '])(?:\d{{3}}(?P=mark))*\d{{3}}"
    if thousands == ",":
        grouped += r"|(?!0)\d{1,2}(?:,\d\d)+,\d{3}"  # lakhs and crores
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d++)(?:[{decimal}]\d*+)?|[{decimal}]\d++)(?:[eE][+-]?\d++)?"
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_DIGITS = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def to_number(text: str, decimal: str) -> float | None:
    """The number that `text` is with this decimal mark, if it is one."""
    if not text.isascii():
        text = text.translate(_SIGNS)
    return float(text.translate(_DIGITS[decimal])) if _NUMBER[decimal].fullmatch(text) else None


def is_missing(cell: Entry) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def is_number(cell: Entry) -> bool:
    if not isinstance(cell, str):
        return True
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def is_text(cell: Entry) -> bool:
    return not is_missing(cell) and not is_number(cell)


def is_word(cell: Entry) -> bool:
    """Text that is not a number gone wrong, as `12 t`, `<0.1`, `Inf` and `#REF!` are."""
    return is_text(cell) and not re.match(r"[\W_]*\d|[#=]|[+-]?(inf(inity)?|∞)$", str(cell), re.I)


def is_summary_label(cell: Entry) -> bool:
    return isinstance(cell, str) and not _SUMMARIES.isdisjoint(words(cell)[:2])


def as_text(cell: Entry) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)


def to_entry(value: object) -> Entry:
    """A workbook's or DataFrame's value. Dates become ISO text, and booleans words."""
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        if isinstance(value, int) and value.bit_length() > 1000:
            return "inf"
        return float(value) if value == value else ""
    return clean(str(value))


class DecimalYear(float):
    """A cell that is known to be a time within a year; see `decimal_years.py`."""


class Year(NamedTuple):
    value: int
    form: str


_YEAR = r"(?P<year>(?:1[5-9]|2[0-2])\d\d)"
_TIME = r"(?:[ T]\d\d?:\d\d[\d:.]*(?: ?[AP]M)?(?:Z| UTC|[+-]\d\d:?\d\d)?)?"
_MONTH = (
    r"(?:jan|ene|f[eé][bv]|m[aä][ryi]|a[pbv]r|ju[nli]|a[ugo]|se[pt]|o[cku]t|nov|d[eéi][cz])\w*\.?"
)
_YEAR_FORMS = [
    (form, re.compile(pattern, re.I))
    for form, pattern in [
        ("plain", r"(?P<year>\d{1,4})(?:[.,]0{1,2})?"),
        ("plain", _YEAR + r"[.,]0+"),
        ("date", _YEAR + r"[-/.]\d\d?[-/.]\d\d?" + _TIME),
        ("date", _YEAR + r"(?:0[1-9]|1[0-2])[0-3]\d"),
        ("date", _YEAR + r"年(?:\d\d?月(?:\d\d?日)?)?"),
        ("date", r"\d\d?[-/.](?:\d\d?[-/.])?" + _YEAR + _TIME),
        ("date", rf"(?:\d\d?\.?[- ])?{_MONTH}[- ](?:\d\d?,? )?{_YEAR}"),
        ("season", _YEAR + r" ?[-/–] ?(?P<end>\d\d|\d{4})"),
        ("marked", _YEAR + r" ?(?:[*†‡¹²³]+|[a-z]|\([^\d()]+\))"),
        ("marked", r"(?:FY|X|[*†‡]+) ?" + _YEAR),
    ]
]
LAST_YEAR = 2999


def to_year(cell: Entry) -> Year | None:
    """The year of a whole number, a date, a season such as 1998/99, or `2021*`."""
    if isinstance(cell, DecimalYear):
        return Year(int(cell), "decimal")
    if isinstance(cell, str):
        for form, pattern in _YEAR_FORMS:
            if match := pattern.fullmatch(cell):
                year = int(match["year"])
                if form == "season" and int(match["end"]) not in (year + 1, (year + 1) % 100):
                    return Year(year, "date") if 1 <= int(match["end"]) <= 12 else None
                return Year(year, form) if year <= LAST_YEAR else None
        # A spreadsheet's number format may reach the years too: 1,971.00 or 1.971E+03.
        readings = (to_number(cell, decimal) for decimal in ".,")
        cell = next((x for x in readings if x is not None and 1500 <= x <= 2299), -1.0)
    return Year(int(cell), "plain") if cell.is_integer() and 0 <= cell <= LAST_YEAR else None


def is_calendar_year(cell: Entry) -> bool:
    year = to_year(cell)
    return year is not None and 1800 <= year.value <= 2200


_YEAR_NAMES = frozenset([
    "year", "years", "yr", "yrs", "yy", "yyyy", "yearc", "ano", "anos", "anio", "agno", "annee",
    "annees", "jahr", "anno", "jaar", "rok", "vuosi", "tahun", "год", "年", "年份", "年度", "연도",
])  # fmt: skip
_TIME_NAMES = frozenset([
    "date", "fecha", "datum", "data", "time", "season", "temporada", "period", "an", "ar", "y",
    "timec", "timei", "timee",  # SPiCT's
])  # fmt: skip


def year_name_rank(cell: Entry, wanted: str | None = None) -> int:
    """2 for a name that means "year", 1 for one that may (`Fishing year`, not `t/yr`), else 0.

    If the user has named the `wanted` column, no other name means years.
    """
    if wanted:
        return 2 * (fold(as_text(cell)) == fold(wanted))
    parts = words(cell) if isinstance(cell, str) and len(cell) < 40 else []
    if "".join(parts) in _YEAR_NAMES:
        return 2
    if re.search(r"(?:/|\b(?:per|por|par|pro)\b)\W*(?:y|a[nñ]|jahr)", str(cell), re.I):
        return 0
    return int("".join(parts) in _TIME_NAMES or not _YEAR_NAMES.isdisjoint(parts))
