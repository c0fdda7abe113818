"""Whether we reproduce an SS3 model's own results."""

import re
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bayes_stock.ss3.cursor import RELEASE
from bayes_stock.ss3.folder import Imported, import_folder
from bayes_stock.ss3.results import Results, read_results

if TYPE_CHECKING:
    from bayes_stock.age.outputs.against_ss3 import Figure

LEFT_OUT = {
    "soft_bounds": "those of parameters that are not estimated here, less those of phase 0",
    "priors": "the priors of parameters that are fixed, or that move no result",
    "parameter_deviations": "the deviations of parameters that move no result",
    "late_recruitment": "the deviations of the forecast's years",
    "recruitment": "the bias correction of the forecast's years",
}
NEGLIGIBLE = 0.005


@dataclass(frozen=True)
class Verification:
    """A comparison of Stock Synthesis (SS3) with bayes-stock, at the same parameter values.

    `verify` returns it. Print it to see the main figures and the verdict.

    Attributes
    ----------
    agrees : bool
        Whether all the figures that count are within their tolerances.
    verdict : str
        The result, in words.
    begins_in : str or None
        Where a difference begins: in the biology, the selectivity, the dynamics, a component of the
        likelihood or the reference points.
    release : str
        The release of SS3 that made the results.
    table : pandas.DataFrame
        Every figure. The columns are `stage`, `quantity`, `where`, `ss3`, `ours`, `allowed`,
        `counts` and `agrees`. Only the rows that count decide `agrees`. The others show where a
        difference begins.
    notices : tuple of str
        The notices from reading the model.

    Examples
    --------
    >>> verification = bs.verify("my-ss3-run")
    >>> verification.table.query("counts and not agrees").empty
    True
    """

    table: pd.DataFrame
    release: str
    files: tuple[Path, ...]
    notes: tuple[str, ...]
    notices: tuple[str, ...]

    @property
    def agrees(self) -> bool:
        return bool(self.table.loc[self.table["counts"], "agrees"].all())

    @property
    def begins_in(self) -> str | None:
        """Biology, selectivity, dynamics, a component of the likelihood, or reference points."""
        if self.agrees:
            return None
        first = self._first_difference()
        return first["quantity"] if first["stage"] in ("data", "penalties") else first["stage"]

    def _first_difference(self) -> pd.Series:
        differing = self.table[~self.table["agrees"]]
        first = differing[differing["stage"] == differing["stage"].iloc[0]]
        if first["stage"].iloc[0] in ("data", "penalties"):  # a fleet says more than its total
            first = first[first["quantity"] == first["quantity"].iloc[0]]
            return first.iloc[min(1, len(first) - 1)]
        return first.iloc[0]

    @property
    def verdict(self) -> str:
        made = f"SS3 {self.release}"
        if self.agrees:
            return f"AGREE: we reproduce the results of {made}."
        first = self._first_difference()
        kind = f"the likelihood's component {first['quantity']}"
        place = kind if first["stage"] in ("data", "penalties") else f"the {first['stage']}"
        text = (
            f"DIFFER: we do not reproduce the results of {made}. The difference begins in {place}: "
            f"{_label(first)} is {first['ss3']:.6g} there, and {first['ours']:.6g} here."
        )
        if any(re.search(r"\bdiffer\b", notice) for notice in self.notices):
            text += " One of the notices on this model names a way in which we differ on purpose."
        if not any(file.name.lower().startswith("report") for file in self.files):
            text += (
                " If you put Report.sso beside the summary, the difference can be located more "
                "precisely."
            )
        if not _is_our_release(self.release):
            text += (
                f" We follow SS3 {RELEASE}, and other releases can give different results. To "
                "rule that out, run that release on this model at these estimates, with `-maxfn "
                "0 -phase 50 -nohess`."
            )
        return text

    def __str__(self) -> str:
        table = self.table
        yearly = table[table["quantity"] == "B"]
        worst = ((yearly["ours"] - yearly["ss3"]).abs() / yearly["allowed"]).nlargest(1).index
        years = [
            *yearly.index[:1],
            *yearly.index[-1:],
            *worst,
            *yearly.index[~yearly["agrees"]][:1],
        ]
        decides = table["counts"] & (table["quantity"] != "B") | table.index.isin(years)
        always = table["quantity"].isin(["total", "B_msy", "MSY"])
        shown = table[
            decides | always | (~table["agrees"] & (table["quantity"] != "B") & (not self.agrees))
        ]
        width = max(len(_label(row)) for _, row in shown.iterrows())
        lines = [f"{'':{width}}  {'SS3':>12}  {'ours':>12}  {'difference':>10}"]
        for _, row in shown.iterrows():
            difference = f"{row['ours'] - row['ss3']:+z.3f}"
            if row["stage"] not in ("data", "penalties") and row["ss3"]:
                difference = f"{row['ours'] / row['ss3'] - 1:+z.3%}"
            mark = "" if row["agrees"] else "  differs" if row["counts"] or not self.agrees else ""
            numbers = f"{row['ss3']:12.6g}  {row['ours']:12.6g}  {difference:>10}"
            lines.append(f"{_label(row):{width}}  {numbers}{mark}")
        counted = f"B agrees in {yearly['agrees'].sum()} of the {len(yearly)} years that SS3 gives."
        return "\n".join([*lines, "", counted, *self.notes, self.verdict])

    __repr__ = __str__


def _is_our_release(release: str) -> bool:
    return release.startswith((RELEASE, "3.30.xx"))  # a build from source names no release


def _label(row: pd.Series) -> str:
    return f"{row['quantity']} ({row['where']})" if row["where"] else row["quantity"]


def verify(folder: str | PathLike[str], results: str | PathLike[str] | None = None) -> Verification:
    """Evaluate a Stock Synthesis (SS3) model at its `.par` file, and compare with SS3's results.

    Parameters
    ----------
    folder : str or path
        The folder that holds `starter.ss`, the other input files, and `ss3.par` or `ss.par`.
    results : str or path, optional
        The file `ss_summary.sso` or `Report.sso`, or the folder that holds them. By default, they
        are looked for in `folder`, in its subfolder `sso`, and then in a folder named `expected`
        beside it.

    Returns
    -------
    Verification
        The figures of both programs, and whether they agree.

    Examples
    --------
    >>> bs.verify("my-ss3-run").agrees
    True
    """
    imported = import_folder(Path(folder), from_par=True)
    return compared(
        imported, read_results(Path(folder), None if results is None else Path(results))
    )


def compared(imported: Imported, results: Results) -> Verification:
    """An imported model at its starting values, against results that SS3 gave at the same."""
    from bayes_stock.age.outputs.against_ss3 import as_in_release

    own = _with_either_spread(imported, results)
    scenario = as_in_release(imported.scenario, _is_our_release(results.release))
    if own.agrees or scenario is None:
        return own
    other = _with_either_spread(replace(imported, scenario=scenario), results)
    if not other.agrees:
        return own
    note = (
        f"Age-range Lorenzen mortality changed in SS3 {RELEASE}, and these results were made "
        "with a different curve from the one that we read in this folder. For this comparison "
        f'we set `mortality.growth_year = "{scenario.settings.mortality.growth_year}"`. A fit does '
        f"not, which changes the last year's {_changes(own, other)}."
    )
    return replace(other, notes=(*other.notes, note), notices=own.notices)


def _with_either_spread(imported: Imported, results: Results) -> Verification:
    from bayes_stock.age.outputs.against_ss3 import as_reported

    own = _compared(imported, results)
    if own.agrees or (scenario := as_reported(imported.scenario)) is None:
        return own
    reported = _compared(replace(imported, scenario=scenario), results)
    if not reported.agrees:
        return own
    note = (
        "SS3's report and reference points give every settlement the last one's spread of length, "
        "unlike its search. For this comparison we do the same, with `model.report_spread`. A fit "
        f"does not, which changes the last year's {_changes(own, reported)}. Its total is "
        f"{_ours(own)['total']:.2f}, to compare with the first line of the .par file."
    )
    return replace(reported, notes=(*reported.notes, note), notices=own.notices)


def _ours(checked: Verification) -> pd.Series:
    """By quantity; for B, the last year's."""
    return checked.table.drop_duplicates("quantity", keep="last").set_index("quantity")["ours"]


def _changes(own: Verification, other: Verification) -> str:
    ours, theirs = _ours(own), _ours(other)
    names = (name for name in ("B", "B_msy", "MSY") if name in theirs)
    return ", ".join(f"{name} by {ours[name] / theirs[name] - 1:+.1%}" for name in names)


def _compared(imported: Imported, results: Results) -> Verification:
    from bayes_stock.advice.projections import Projections
    from bayes_stock.age.details import details
    from bayes_stock.age.outputs import against_ss3 as against
    from bayes_stock.api.fitting import fit

    scenario, left_out = imported.scenario, imported.left_out
    evaluated = fit(scenario, method="initial", progress=False)
    point = evaluated.estimate
    assert point is not None
    notes = [
        f"To our figure for {name} we add {amount:.3f}, for what only SS3 counts: "
        f"{LEFT_OUT.get(name, 'a constant, which a note above explains')}."
        for name, amount in left_out.items()
        if abs(amount) > NEGLIGIBLE
    ]
    figures = list(against.stock_figures(results, point))
    figures += against.likelihood_figures(scenario, results, point, left_out)
    reference = list(against.reference_figures(scenario, results, point))
    msy = scenario.settings.reference_points.msy
    if not reference:
        notes.append("SS3 gives no MSY for this model, so ours is not compared.")
    elif msy in ("maximum", "f0.1") and not all(map(_agrees, reference)):
        curve = evaluated.family.yield_curve(scenario, evaluated.samples)
        if msy == "f0.1" and (middle := against.swinging_search(results, point, curve)):
            reference = [*(figure._replace(counts=False) for figure in reference), middle]
            notes.append(
                "SS3's MSY lies on our yield curve, but its search for F0.1 had not settled: its "
                "annF_F01 and annF_MSY are the two ends of the last step, and they differ. So the "
                "F between them counts in the verdict, and B_msy and MSY do not."
            )
        elif msy == "maximum" and against.stopped_short(results, point, curve):
            reference = [figure._replace(counts=False) for figure in reference]
            notes.append(
                "SS3's MSY lies on our yield curve, but not at its peak: its search "
                "stopped short. So B_msy and MSY do not count in the verdict."
            )
    figures += reference
    if (
        scenario.settings.projection.forecast
        and f"ForeCatch_{scenario.years[-1] + 1}" in results.derived
    ):
        forecast = list(against.forecast_figures(results, Projections(evaluated).forecast()))
        figures += forecast
        notes.append(
            f"Of the forecast's {len(forecast)} catches and overfishing limits, "
            f"{sum(map(_agrees, forecast))} are within 1% of SS3's. "
            "They do not count in the verdict."
        )
    if results.sections and not all(_agrees(figure) for figure in figures if figure.counts):
        stock = details(scenario, point).stock
        figures = [*against.report_figures(scenario, results, stock), *figures]
    figures.sort(key=lambda figure: against.STAGES.index(figure.stage))
    table = pd.DataFrame(figures).assign(agrees=list(map(_agrees, figures)))
    return Verification(table, results.release, results.files, tuple(notes), scenario.notices)


def _agrees(figure: "Figure") -> bool:
    return bool(abs(figure.ours - figure.ss3) <= figure.allowed)
