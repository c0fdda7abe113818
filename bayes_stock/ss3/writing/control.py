"""The control file, part by part, with the variance adjustments and lambdas that end it."""

from collections.abc import Iterator

from bayes_stock.scenario.age.observed import COMPOSITIONS
from bayes_stock.scenario.references import DYNAMIC
from bayes_stock.ss3.observations.weighting import ADJUSTMENTS, LAMBDAS
from bayes_stock.ss3.tags import TAG_LAMBDAS
from bayes_stock.ss3.weighting import CATCH_LAMBDAS, MODEL_LAMBDAS, MORPH_LAMBDA
from bayes_stock.ss3.writing.biology import write_biology
from bayes_stock.ss3.writing.catchability import catchability_lines, write_catchability
from bayes_stock.ss3.writing.data import DataFile, layout_of
from bayes_stock.ss3.writing.fishing import write_fishing
from bayes_stock.ss3.writing.lines import Lines
from bayes_stock.ss3.writing.outline import Outline
from bayes_stock.ss3.writing.recruitment import write_recruitment
from bayes_stock.ss3.writing.selectivity import write_selectivity
from bayes_stock.ss3.writing.structure import write_structure
from bayes_stock.ss3.writing.tags import release_names, write_tag_lines
from bayes_stock.ss3.writing.text import Text, code_of

_NO_CHECK = 3  # of the bounds of parameters that vary in time


def write_control(lines: Lines, data: DataFile) -> Text:
    """The block designs and the options of catchability stand before the lines that settle them."""
    outline, text, stock, fleets = lines.outline, Text("The model"), Text(), Text()
    structure = write_structure(text, lines, layout_of(outline))
    write_biology(stock, lines, structure, data.ageing)
    write_recruitment(stock, lines)
    write_fishing(stock, lines)
    options, catchability = catchability_lines(lines)
    lines.write(fleets, "Q_parm", catchability)
    write_selectivity(fleets, lines, list(data.compositions.dirichlet.values()))
    write_tag_lines(fleets, lines)

    text.add("block designs", len(lines.designs))
    if lines.designs:
        text.add("blocks in each", *map(len, lines.designs))
        text.rows("their years", [[y for span in design for y in span] for design in lines.designs])
    text.add("no check of bounds for variation in time", _NO_CHECK)
    text.add("all lines of variation in time are written out", *[1] * 5)
    text.extend(stock)
    write_catchability(text, lines, options)
    text.extend(fleets)
    text.rows("variance adjustments: kind, fleet, value", _adjustments(outline), 3)
    text.add("last phase with its own lambdas", 1)
    text.add("log SD in the likelihoods", outline.settings.fitting.log_sd_terms)
    rows = [
        (c, n, 1, weight, method) for c, n, weight, method in _lambdas(outline, data) if weight != 1
    ]
    text.rows("lambdas: component, fleet, phase, weight, method of size frequencies", rows, 5)
    depletion = outline.settings.basis.depletion
    dynamic = depletion is not None and depletion.name == DYNAMIC
    text.add("further standard errors", 2 * dynamic)
    if dynamic:
        text.add("only the dynamic B0, which depletion is measured against", *[0] * 11, 1, 0)
    text.add("", 999)
    return text


def _section(outline: Outline, fleet: str, table: str) -> object:
    own = outline.fleet(fleet)
    return getattr(own, table) or (own.normal_index if table == "index" else None)


def _adjustments(outline: Outline) -> Iterator[tuple[float, ...]]:
    for code, (table, key) in ADJUSTMENTS.items():
        neutral = float(key == "sample_size_multiplier")
        for name in outline.names:
            value = getattr(_section(outline, name, table), key, neutral)
            if value != neutral and (value or table not in COMPOSITIONS):
                yield code, outline.number(name), value


def _lambdas(outline: Outline, data: DataFile) -> Iterator[tuple[int, int, float, int]]:
    """The component, the fleet or release, the weight, and the method of size frequencies."""
    settings, fitting = outline.settings, outline.settings.fitting
    for fleet in outline.fleets:
        number = outline.number(fleet.name)
        for code, table in LAMBDAS.items():
            if table not in COMPOSITIONS:
                yield code, number, getattr(_section(outline, fleet.name, table), "weight", 1.0), 1
        for code, key in CATCH_LAMBDAS.items() if fleet in outline.fisheries else ():
            yield code, number, getattr(fleet, key), 1
    for (table, name, method), weight in data.compositions.weights.items():
        yield code_of(table, LAMBDAS), outline.number(name), weight, method
    for counts in [fleet.pattern_counts for fleet in outline.fleets if fleet.pattern_counts][:1]:
        yield MORPH_LAMBDA, 1, counts.weight, 1
    own = {release.name: release for release in getattr(settings.tags, "releases", None) or ()}
    for number, name in enumerate(release_names(outline), start=1):
        for code, key in TAG_LAMBDAS.items():
            given = getattr(own.get(name), key, None)
            yield code, number, getattr(settings.tags, key) if given is None else given, 1
    weights = {
        "deviations": settings.recruitment.deviations.weight,
        "priors": fitting.prior_weight,
        "parameter_deviations": fitting.parameter_deviation_weight,
        "crash": settings.fishing.crash_weight,
        "ballpark": fitting.f_ballpark.weight if fitting.f_ballpark else 1.0,
        "regime": settings.recruitment.initial_offset_weight,
    }
    yield from ((code, 1, weights[key], 1) for code, key in MODEL_LAMBDAS.items())
