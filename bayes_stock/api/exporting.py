"""A fit as a folder that Stock Synthesis runs."""

import re
import tempfile
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_stock.api.verifying import LEFT_OUT, NEGLIGIBLE
from bayes_stock.errors import InputError
from bayes_stock.folders import Destination
from bayes_stock.scenario import Scenario
from bayes_stock.scenario.age.parameters import parameter_slots, starting_values
from bayes_stock.ss3.cursor import RELEASE
from bayes_stock.ss3.folder import Imported, import_folder
from bayes_stock.ss3.places import walk
from bayes_stock.ss3.writing.draws import FOLDER, draw_files
from bayes_stock.ss3.writing.folder import Translation, require_ages, translate
from bayes_stock.tables.writing import write_csv

if TYPE_CHECKING:
    import xarray as xr

    from bayes_stock.api.assessment import Assessment
    from bayes_stock.inference.finished import Fit

EVALUATE = "ss3 -stopph 0 -nohess"
_KOBE_FILE, _NOTES_FILE = f"{FOLDER}/kobe_draws.csv", "README.txt"
_STOCK, _LIKELIHOOD = 1e-4, 0.05  # what the written model may differ by: relative, and absolute
# Keys that choose between SS3's way and ours, and that an import therefore sets.
_CONVENTIONS = ("conventions", "shared_spread", "binning", "times_duration", "q_year")
_POINT_CONVENTIONS = ("past_max_f", "last_year_weights", "curve_biology", "biomass_target_of")


@dataclass(frozen=True)
class Export:
    """What `export` wrote.

    Attributes
    ----------
    folder : pathlib.Path
        The folder that holds the files.
    files : tuple of str
        The names of the files.
    notices : tuple of str
        What a reader of SS3's results should know. They are also in the folder's README.txt.

    Examples
    --------
    >>> written = bs.export(age_fit, "results/for-ss3")
    >>> (written.folder / "starter.ss").exists()
    True
    """

    folder: Path
    files: tuple[str, ...]
    notices: tuple[str, ...]


def export(fit: "Assessment", out: str | PathLike[str], *, to: str = "ss3") -> Export:
    """Write an age-structured fit as a folder that Stock Synthesis 3.30 runs as it is.

    The files are written from the fit's scenario, and start from its estimates. For a posterior
    they start from its medians, and the draws are written in the subfolder `mcmc`. Before anything
    is written, the files are read back, and must give the same spawning output and likelihoods.

    Parameters
    ----------
    fit : Assessment
        A fit, from `fit` or `load`.
    out : str or path
        The folder to write. Files that bayes-stock did not write there are never replaced.
    to : str, default "ss3"
        The format. The only one is "ss3".

    Returns
    -------
    Export
        The folder, the names of its files, and notices.

    Raises
    ------
    InputError
        If SS3 cannot express the model. Each fault names a key of the scenario.

    Examples
    --------
    >>> bs.export(age_fit, "results/for-ss3").files
    ('README.txt', 'control.ss', 'data.ss', 'forecast.ss', 'ss3.par', 'starter.ss')
    """
    from bayes_stock.age.restarting import as_sampled, starting_at, values_by_path

    _require_exportable(fit, to)
    destination = Destination(Path(out), "export", fit.scenario.origin.inputs)
    destination.check(["starter.ss"])
    sampled = fit.estimate is None
    points = fit.samples if fit.estimate is None else fit.estimate.expand_dims("sample")
    values = values_by_path(fit.scenario, points, sampled)
    model = as_sampled(fit.scenario) if sampled else fit.scenario
    scenario = starting_at(model, {path: float(np.median(own)) for path, own in values.items()})
    translation = translate(scenario)
    ours = _point(_evaluated(scenario)) if fit.estimate is None else fit.estimate
    _require_positive_lengths(scenario, ours)
    notices = [*_fit_notices(fit, model, ours), *translation.notices]
    notices += _checked(scenario, ours, translation)
    files = draw_files(translation, points, values) if sampled else {}
    files[_NOTES_FILE] = _notes(fit, notices)
    names = tuple(sorted([*translation.files, *files, *[_KOBE_FILE] * sampled]))
    destination.check(names)

    def write(draft: Path) -> None:
        _write(draft, translation.files | files)
        if sampled:
            write_csv(_kobe_draws(fit), draft / _KOBE_FILE)

    destination.publish(write)
    return Export(Path(out), names, tuple(notices))


def _require_exportable(fit: "Fit", to: str) -> None:
    from bayes_stock.inference.finished import Fit

    if not isinstance(fit, Fit):
        raise InputError(
            f"export takes a fit, not a {type(fit).__name__}. To export a scenario at its starting "
            'values, fit it with method="initial" first.'
        )
    if str(to).lower() != "ss3":
        raise InputError(f"to: there is no format {to!r}. The only one is 'ss3'.")
    require_ages(fit.scenario)
    if fit.added is not None:
        raise InputError(
            "model: this fit is of a PyMC model that you built, and SS3 cannot express what was "
            "added to it. Fit the scenario alone, and export that."
        )


def _require_positive_lengths(scenario: Scenario, point: "xr.Dataset") -> None:
    """SS_prelim.tpl stops at a mean length below 0, which only a negative young length can give."""
    from bayes_stock.age.details import details

    values = starting_values(parameter_slots(scenario.settings))
    young = {path: value for path, value in values.items() if path.endswith(".length_young")}
    if min(young.values()) >= 0:
        return
    stock = details(scenario, point).stock
    lengths = (stock["yearly_mean_length"].isel(year=0), stock.get("morph_mean_length"))
    if (least := min(float(own.min()) for own in lengths if own is not None)) < 0:
        raise InputError(
            f"{min(young, key=young.__getitem__)}: gives the youngest fish a mean length of "
            f"{least:.3g}, and SS3 {RELEASE} does not start with one below 0. Raise it or its "
            "lower bound, and fit the scenario again."
        )


def _write(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def _evaluated(scenario: Scenario) -> "Fit":
    from bayes_stock.inference.methods import fit_scenario
    from bayes_stock.progress import quiet

    with quiet():
        return fit_scenario(scenario, "initial")


def _point(fit: "Fit") -> "xr.Dataset":
    assert fit.estimate is not None
    return fit.estimate


def _fit_notices(fit: "Fit", model: Scenario, start: "xr.Dataset") -> list[str]:
    notices = [] if fit.converged else [f"WARNING: {fit.verdict.headline}"]
    if fit.estimate is None:
        here, median = (float(own[-1]) for own in (start["B"], fit.centre("B")))
        notices.append(
            "SS3 starts from the posterior median of each parameter. There the last year's "
            f"spawning output is {here:.6g}; its own posterior median is {median:.6g}."
        )
    if model is not fit.scenario:
        notices.append(
            "The recruitment deviations are written as they were sampled: with the full bias "
            "correction in every year, and with a sum of zero only if they had one. For the "
            "scenario's own settings of these, export a fit that was made with --method mode."
        )
    return notices


def _checked(scenario: Scenario, ours: "xr.Dataset", translation: Translation) -> list[str]:
    """Read the files back, and refuse them unless they are the same model. Returns notices."""
    with tempfile.TemporaryDirectory() as name:
        _write(Path(name), translation.files)
        try:
            imported = import_folder(Path(name), from_par=True)
        except InputError as error:
            intro = "SS3 cannot express this model. The files that it would need have a fault: "
            raise InputError(intro + fault for fault in error.faults) from None
    again = _evaluated(imported.scenario)
    theirs = _point(again)
    if differences := _differences(ours, theirs, translation):
        keys = _changed_keys(scenario, imported.scenario, translation, _CONVENTIONS)
        advice = f" It needs {keys}. Fit the scenario with that, and export the new fit."
        fault = f"SS3 cannot express this model exactly: in its form, {'; '.join(differences[:3])}."
        moved = [notice for notice in imported.scenario.notices if "take the month" in notice]
        timing = (
            " SS3 gives all of a fleet's observations in one subseason the same time. Give them "
            "one month, or raise model.subseasons."
        )
        raise InputError(fault + advice * bool(keys) + timing * bool(moved))
    notices = _result_notices(scenario, imported, translation, ours, theirs)
    return notices + (
        _forecast_notices(scenario, again) if scenario.settings.projection.forecast else []
    )


def _forecast_notices(scenario: Scenario, again: "Fit") -> list[str]:
    """A warning unless the files that were read back give the scenario's forecast."""
    from bayes_stock.advice.projections import Projections

    ours, theirs = (
        Projections(fit).forecast().set_index(["quantity", "year"])["estimate"]
        for fit in (_evaluated(scenario), again)
    )
    ours = ours[ours.index.isin(["catch", "ofl"], level="quantity")]
    theirs = theirs.reindex(ours.index).astype(float)
    if (agree := np.isclose(theirs, ours, rtol=10 * _STOCK, equal_nan=True)).all():
        return []
    quantity, year = first = ours.index[~agree][0]
    return [
        f"WARNING: SS3's forecast will differ from ours. Its {quantity} in {year} will be "
        f"{theirs[first]:.6g}, where ours is {ours[first]:.6g}. SS3 lacks a setting of "
        "[projection] that our forecast uses, such as resample_years."
    ]


def _components(point: "xr.Dataset", names: dict[str, str]) -> pd.Series:
    terms = point["negative_log_likelihood"].to_dataframe()
    keys = [terms["component"], terms["fleet"].map(lambda name: names.get(name, name))]
    return terms["negative_log_likelihood"].groupby(keys).sum(skipna=False)


def _differences(ours: "xr.Dataset", theirs: "xr.Dataset", translation: Translation) -> list[str]:
    found = []
    gaps = (theirs["B"] / ours["B"] - 1).to_series().fillna(np.inf)
    if gaps.abs().max() > _STOCK:
        year = gaps.abs().idxmax()
        found.append(f"the spawning output of {year} differs by {gaps[year]:+.2%}")
    own = _components(ours, {})
    other = _components(theirs, translation.fleet_names)
    own, other = own.align(other.fillna(np.inf), fill_value=0.0)
    for (component, fleet), gap in (other - own).to_dict().items():
        gap += translation.prior_excess * (component == "priors")
        if not abs(gap) <= _LIKELIHOOD:
            of = f" of {fleet}" if fleet else ""
            found.append(f"the likelihood's component {component}{of} differs by {gap:+.2f}")
    return found


def _changed_keys(
    scenario: Scenario, other: Scenario, translation: Translation, keys: tuple[str, ...]
) -> str:
    """Those of `keys` that the model in SS3's form sets otherwise, as a scenario would."""
    ours, theirs = (dict(walk(own.settings.as_document())) for own in (scenario, other))
    for new, old in translation.fleet_names.items():
        theirs = {k.replace(f"fleet.{new}.", f"fleet.{old}.", 1): v for k, v in theirs.items()}
    return " and ".join(
        f"{path[:-1]} = " + (f'"{value}"' if isinstance(value, str) else str(value).lower())
        for path, value in theirs.items()
        if path[:-1].rpartition(".")[2] in keys and value and value != ours.get(path)
    )


def _result_notices(
    scenario: Scenario,
    imported: Imported,
    translation: Translation,
    ours: "xr.Dataset",
    theirs: "xr.Dataset",
) -> list[str]:
    """Where SS3's figures will not be ours, although the model is the same."""
    notices = [f"WARNING: {n}" for n in imported.scenario.notices if re.search(r"\bdiffer\b", n)]
    if abs(translation.prior_excess) > NEGLIGIBLE:
        notices.append(
            "SS3 leaves the constants out of lognormal and beta priors. So its Parm_priors differs "
            f"from our priors by {-translation.prior_excess:+.3f}, which moves no estimate."
        )
    notices += [
        f"SS3 adds {amount:.3f} to the component {name}, for what only it counts: "
        f"{LEFT_OUT.get(name, 'a constant that moves no estimate')}."
        for name, amount in imported.left_out.items()
        if abs(amount) > NEGLIGIBLE
    ]
    gaps = {name: float(theirs[name] / ours[name]) - 1 for name in ("B_msy", "MSY", "F_msy")}
    if words := [f"{name} by {gap:+.1%}" for name, gap in gaps.items() if abs(gap) > 10 * _STOCK]:
        keys = _changed_keys(scenario, imported.scenario, translation, _POINT_CONVENTIONS)
        notices.append(
            f"WARNING: SS3's reference points will differ from ours: {', '.join(words)}."
            + f" It works them out as we would with {keys}." * bool(keys)
        )
    return notices


def _kobe_draws(fit: "Fit") -> pd.DataFrame:
    """A row for each draw and year, with the two ratios that the fit's own Kobe plot has."""
    stock, harvest = fit.scenario.settings.basis.ratios
    samples, years = fit.samples, fit.scenario.years.to_numpy()
    count = samples.sizes["sample"]
    head = {"iter": np.repeat(np.arange(1, count + 1), len(years)), "year": np.tile(years, count)}
    ratios = {
        column: samples[name].transpose("sample", "year").to_numpy().ravel()
        for column, name in (("stock", stock), ("harvest", harvest))
    }
    return pd.DataFrame(head | ratios | {"run": fit.scenario.settings.name})


def _notes(fit: "Fit", notices: list[str]) -> str:
    title = f"{fit.scenario.settings.name}, exported by bayes-stock for Stock Synthesis {RELEASE}."
    advice = (
        "Run SS3 in this folder. It starts from the estimates in ss3.par, and replaces that file "
        f"with its own. To see its results at our estimates, run `{EVALUATE}`. After that, "
        "`bayes-stock verify .` sets them beside ours."
    )
    return "\n\n".join(fill(text, 100) for text in (title, advice, *notices)) + "\n"
