"""A curve with other settings in some years, as one pattern whose lines have blocks."""

from dataclasses import replace

from bayes_stock.ss3.lines import Line, Span
from bayes_stock.ss3.writing.curves import Curve, Inexpressible, Item, Pattern, pattern_of
from bayes_stock.ss3.writing.lines import Lines
from bayes_stock.ss3.writing.retention import item_line


def curve_lines(curve: Curve, pattern: Pattern, labels: list[str]) -> list[Line]:
    years, others = curve.lines.outline.years, dict[Span, Pattern]()
    for i, period in enumerate(curve.form.periods or ()):
        own = pattern_of(replace(curve, path=f"{curve.path}.periods.{i}.curve", form=period.curve))
        if replace(own, items=[]) != replace(pattern, items=[]):
            raise Inexpressible(
                "periods",
                "a curve that changes its shape between years",
                "Give all periods the same shape",
            )
        first, last = max(period.years[0], years[0]), min(period.years[1], years[-1])
        if first <= last:
            end = curve.lines.outline.last_forecast_year if last == years[-1] else last
            others[first, end] = own
    return [
        _line(curve.lines, label, item, {span: own.items[i] for span, own in others.items()})
        for i, (label, item) in enumerate(zip(labels, pattern.items, strict=True))
    ]


def _line(lines: Lines, label: str, usual: Item, others: dict[Span, Item]) -> Line:
    def plain(item: Item) -> Item:
        if not isinstance(item, str):
            return item
        return lines.values.get(item, 0.0) if lines.is_constant(item) else lines.root(item)

    usual, others = plain(usual), {span: plain(item) for span, item in others.items()}
    # A parameter that varies is taken to hold the codes of the years that do without it.
    for item in (usual, *others.values()):
        if isinstance(item, str) and lines.slots[item].varying:
            return lines.line(label, item)
    changed = {span: item for span, item in others.items() if item != usual}
    blocks = [(span, item_line(lines, label, item)) for span, item in changed.items()]
    return lines.with_blocks(item_line(lines, label, usual), blocks, "replace")
