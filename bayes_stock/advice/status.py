"""Stock status: the Kobe quadrants and the table of management quantities."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from bayes_stock.family.protocol import Array
from bayes_stock.inference.finished import Fit
from bayes_stock.inference.kobe import Flags, overfished, overfishing
from bayes_stock.inference.summaries import INTERVAL, WATCHED, interval
from bayes_stock.scenario.status import StatusSettings
from bayes_stock.tables.wording import whole_percent

QUADRANTS = ("green", "yellow", "orange", "red")


def quadrant_shares(low_biomass: Flags, high_fishing: Flags) -> dict[str, Array]:
    """The share of draws, along the first axis, in each Kobe quadrant."""
    quadrant = low_biomass + 2 * high_fishing
    return {name: (quadrant == code).mean(axis=0) for code, name in enumerate(QUADRANTS)}


def ratio_labels(basis: StatusSettings) -> dict[str, str]:
    """The two quantities that the quadrants are drawn from, with their labels."""
    return {name: (WATCHED | basis.symbols)[name] for name in basis.ratios}


def definitions(symbols: Mapping[str, str]) -> pd.DataFrame:
    return pd.DataFrame(list(symbols.items()), columns=["quantity", "meaning"])


def status_by_year(fit: Fit) -> pd.DataFrame:
    """The probability of each Kobe quadrant in each year."""
    draws = fit.samples
    biomass, fishing = (draws[name].to_numpy() for name in fit.scenario.settings.basis.ratios)
    flags = overfished(biomass), overfishing(fishing)
    return pd.DataFrame({"year": draws["year"].to_numpy(), **quadrant_shares(*flags)})


def kobe(fit: Fit) -> pd.DataFrame:
    """The probability of each Kobe quadrant in the last year."""
    last = status_by_year(fit).iloc[-1]
    return pd.DataFrame({"quadrant": QUADRANTS, "probability": last[list(QUADRANTS)].to_numpy()})


def status_sentence(fit: Fit) -> str:
    """The last year's status in plain words."""
    rows, labels = fit.summary().set_index("quantity"), ratio_labels(fit.scenario.settings.basis)
    biomass, fishing = (rows.loc[name] for name in labels)
    b_label, f_label = labels.values()

    def figure(row: pd.Series) -> str:
        spread = "" if fit.method == "initial" else f", {row['lower']:.2f}-{row['upper']:.2f}"
        return f"{row['estimate']:.2f}{spread}"

    low, high = overfished(biomass["estimate"]), overfishing(fishing["estimate"])
    sentence = (
        f"In {fit.scenario.years[-1]} the stock is {'' if low else 'not '}overfished "
        f"({b_label} {figure(biomass)}) and overfishing is {'' if high else 'not '}occurring "
        f"({f_label} {figure(fishing)})."
    )
    if fit.method == "initial":
        return sentence
    return f"{sentence} {kobe_sentence(kobe(fit))}"


def kobe_sentence(table: pd.DataFrame) -> str:
    """The table that `kobe` gives, in words."""
    shares = ", ".join(f"{name} {whole_percent(share)}" for name, share in table.to_numpy())
    return f"Kobe probabilities: {shares}."


def recent_catch(fit: Fit) -> float:
    """The mean reported catch of the last `recent_years`, in the unit of MSY."""
    catch = fit.centre("reported_catch" if "reported_catch" in fit.posterior else "catch")
    return float(catch.tail(year=fit.scenario.settings.projection.recent_years).mean())


def recent_years(fit: Fit) -> list[int]:
    """Those of the table of management quantities."""
    settings = fit.scenario.settings
    return settings.basis.recent(fit.scenario.years, settings.projection.recent_years)


def management_draws(fit: Fit, draws: xr.Dataset) -> dict[tuple[str, str], xr.Variable]:
    """By quantity and years, for the fit's posterior or its estimate."""
    spans = {"latest": [int(fit.scenario.years[-1])], "recent": recent_years(fit)}
    series = ("B", "B_B0", "B_Bmsy", "F", "F_Fmsy", "catch", *fit.scenario.settings.basis.symbols)
    # Bare variables, as carrying coordinates through this arithmetic is most of its cost.
    of = draws.variables
    found = {(name, ""): of[name] for name in ("MSY", "B0", "B_msy", "F_msy")}
    found["Bmsy_B0", ""] = of["B_msy"] / of["B0"]
    found |= {(name, ""): of[name] for name in ("B_ref", "F_ref") if name in of}
    for span, years in spans.items():
        label = f"{years[0]}-{years[-1]}" if len(years) > 1 else str(years[0])
        at = draws.get_index("year").slice_indexer(years[0], years[-1])
        for name in series:
            found[f"{name}_{span}", label] = of[name].isel(year=at).mean("year", skipna=False)
        found[f"catch_MSY_{span}", label] = found[f"catch_{span}", label] / of["MSY"]
    return found


def management_quantities(fit: Fit) -> pd.DataFrame:
    """The figures that a working group prints, each with its interval."""
    centres = {} if fit.estimate is None else management_draws(fit, fit.estimate)
    sizes = fit.posterior["MSY"].sizes
    rows = [
        [*key, *interval(values.set_dims(sizes), centres.get(key), fit.level)]
        for key, values in management_draws(fit, fit.posterior).items()
    ]
    return pd.DataFrame(rows, columns=["quantity", "years", *INTERVAL])
