"""The diagnostics' part of a fit's report: the checklist, then each one's figures and table."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from bayes_stock.diagnostics import chosen
from bayes_stock.diagnostics.findings import Findings
from bayes_stock.diagnostics.peels import CHECKED
from bayes_stock.diagnostics.profiling import observed_series
from bayes_stock.diagnostics.screening import MOST_CORRELATION, MOST_CV
from bayes_stock.diagnostics.storage import FOLDER
from bayes_stock.diagnostics.suite import checklist
from bayes_stock.family.variations import variations_of
from bayes_stock.inference.finished import Fit
from bayes_stock.report.figures import diagnostic_panels as draw
from bayes_stock.report.figures import observation_panels
from bayes_stock.report.figures.charts import Panel, chart, charts
from bayes_stock.report.html import Block, Cell, Chart, Heading, Section, Table
from bayes_stock.report.words import SYMBOLS, label, short

type Tables = Mapping[str, pd.DataFrame]

_LOOKS = {"pass": "good", "warn": "warning", "fail": "bad", "failed": "bad", "not converged": "bad"}
_RECENT_YEARS = 10  # shown before the first peeled year
_MOST_PAIRS = 45
_PARAMETERS_IN_FIGURE = 50
_MOST_INFLUENTIAL = 20
_AXES = {"length": "Length (cm)", "age": "Age", "size": "Size"}
_HEADERS = {
    **SYMBOLS,
    **{f"sensitivity_{name}": f"Sensitivity of {text}" for name, text in SYMBOLS.items()},
    **{name: name for name in ("p", "B0", "MSY")},
    **{f"p_{name}": f"p, {name}" for name in ("spread", "trend", "conflict")},
    **{"upper_3sigma": "Three sigma", "rmse": "RMSE", "index_rmse": "Index RMSE"},
    **{"mase": "MASE", "mase_adjusted": "Adjusted", "p_prior_trend": "p, prior trend"},
    **{"elpd_loo": "elpd", "p_loo": "p_loo", "max_pareto_k": "Largest k"},
    **{"sd": "SD", "sd_lower": "From", "sd_upper": "To", "cv": "CV", "other": "Closest to"},
    **{"p_sd": "p, spread", "p_pattern": "p, pattern", "p_coverage": "p, coverage"},
    **{"bias_lower": "From", "bias_upper": "To", "log_likelihood": "Log-likelihood"},
    **{f"correlation_{name}": f"r, {name}" for name in ("bins", "years", "cohorts")},
}


def diagnostic_sections(fit: Fit, results: Mapping[str, Findings]) -> list[Section]:
    if not results:
        return []
    blocks: list[Block] = [_checklist(checklist(fit, results))]
    if missing := [name for name in chosen(None) if name not in results]:
        blocks.append(f"Not run: {', '.join(missing)}. `bayes-stock diagnose` adds them.")
    for name, (title, parts) in _PARTS.items():
        if name in results and results[name].tables:
            blocks += [Heading(title), *parts(fit, results[name].tables)]
    filed = [replace(b, folder=FOLDER) if isinstance(b, Chart) else b for b in blocks]
    return [Section("Diagnostics", filed)]


def _checklist(table: pd.DataFrame) -> Table:
    rows = [
        [row.check, _graded(row.result), row.figure, row.threshold, row.advice]
        for row in table.itertuples()
    ]
    header = ["Check", "Result", "Found", "Threshold", "What to do"]
    counts = table["result"].value_counts()
    tally = ", ".join(f"{counts.get(grade, 0)} {grade}" for grade in ("pass", "warn", "fail"))
    return Table(f"The checklist: {tally}.", header, rows, words=range(len(header)))


def _graded(word: object) -> Cell:
    return Cell(word, _LOOKS.get(word, "muted")) if isinstance(word, str) else Cell("")


def _table(caption: str, frame: pd.DataFrame, without: Sequence[str] = ()) -> Table:
    frame = frame.drop(columns=list(without), errors="ignore").dropna(axis="columns", how="all")
    for key in frame.columns.intersection(["result", "refit"]):
        frame[key] = frame[key].map(_graded).astype(object)
    for key in frame.columns.intersection(["quadrant"]):
        frame[key] = frame[key].fillna("")
    named = frame.rename(columns=lambda key: _HEADERS.get(key, key.replace("_", " ").capitalize()))
    return Table.of(caption, named)


def _small(name: str, caption: str, panels: Sequence[Panel]) -> list[Chart]:
    columns = 2 if len(panels) in (1, 2, 4) else 3
    return charts(name, caption, panels, columns=columns, height=1.4, left=0.55)


def _residuals(fit: Fit, tables: Tables) -> Iterator[Block]:
    sets = [("index", "index", tables["runs_test"], tables["residuals"])]
    if (means := tables.get("residuals_compositions")) is not None:
        for kind, tests in tables["runs_test_compositions"].groupby("kind", sort=False):
            sets.append((kind, "fleet", tests.drop(columns="kind"), means[means["kind"] == kind]))
    errors = tables["rmse"].set_index("kind")["rmse"]
    for kind, by, tests, points in sets:
        if tests.empty:
            continue
        what, suffix = ("index", "") if kind == "index" else (f"fleet's mean {kind}", f"_{kind}s")
        panels = [
            partial(draw.runs, name, points[points[by] == name], test)
            for name, test in tests.set_index(by).iterrows()
        ]
        caption = f"Log residuals of each {what}, with the runs test and its three-sigma limits."
        yield from _small(f"runs_test{suffix}", caption, panels)
        joint = partial(draw.joint_residuals, f"RMSE {errors[kind]:.1%}", points, by)
        caption = f"The residuals of every {what} together. Bars span each year's quartiles."
        yield chart(f"joint_residuals{suffix}", caption, joint)
        yield _table(f"Runs tests of each {what}.", tests, ["lower_3sigma"])


def _parameters(fit: Fit, tables: Tables) -> Iterator[Block]:
    table = tables["parameters"]
    close = table["correlation"].abs() > MOST_CORRELATION
    marked = table[close | (table["cv"] > MOST_CV) | table["on_bound"]]
    caption = (
        "The parameters that have a strong correlation or a large CV, or that lie on a bound. "
        "parameters.csv lists all the parameters."
    )
    if marked.empty:
        yield "No parameter has a strong correlation or a large CV, or lies on a bound."
        return
    words = {"on_bound": marked["on_bound"].map({True: "yes", False: ""})}
    yield _table(caption, marked.assign(**words, other=marked["other"].fillna("")))


def _one_step(fit: Fit, tables: Tables) -> Iterator[Block]:
    tests, indices = tables["osa_tests"], tables["osa"].query("kind == 'index'")
    every = pd.concat([indices.assign(series=indices["fleet"]), tables.get("osa_compositions")])
    normal: list[Panel] = []
    yearly: list[Panel] = []
    cells = []
    for _, test in tests.iterrows():
        kind, name = test["kind"], test["series"]
        rows = every[(every["kind"] == kind) & (every["series"] == name)]
        title = name if kind == "index" else f"{short(name, 20)} {kind}s"
        normal.append(partial(observation_panels.quantiles, title, rows["residual"], test))
        if kind == "index":
            yearly.append(partial(observation_panels.by_year, title, rows))
        for sex, own in rows.groupby("sex") if kind != "index" else ():
            named = title if sex == "pooled" else f"{title}, {sex}s"
            if len(own := observation_panels.by_year_and_bin(own)):
                cells.append((named, _AXES[kind], own))
    unit = observation_panels.bubble_area(own for _, _, own in cells)
    bubbles = [partial(observation_panels.by_bin, *each, unit) for each in cells]
    caption = (
        "The residuals against a standard normal distribution. Each panel gives their SD, and the "
        "95% range that it should lie in."
    )
    yield from _small("osa", caption, normal)
    caption = "The residuals of each index. The band should hold 95% of them."
    yield from _small("osa_indices", caption, yearly) if yearly else ()
    caption = (
        "The residuals of the compositions. The area of a bubble is the size of the residual of "
        "one bin, given the bins below it. Patches of one colour show a poor fit. The samples of "
        "each year are combined, and bins with no observed or expected fish are left out."
    )
    yield from charts("osa_compositions", caption, bubbles, columns=2, height=2.2)
    caption = (
        "The SD of each series with its expected range, and the correlations of residuals in "
        "successive bins, in successive years and along cohorts. The trend over the years is "
        "given as a normal score."
    )
    yield _table(caption, tests)


def _influence(fit: Fit, tables: Tables) -> Iterator[Block]:
    shown = tables["influence"].head(_MOST_INFLUENTIAL).fillna({"detail": ""})
    caption = (
        "The change in the last year's status when each of the most influential observations is "
        "left out."
    )
    panel = partial(observation_panels.influence, shown)
    yield chart("influence", caption, panel, height=0.5 + 0.19 * len(shown), left=3.2)
    yield _table("The unweighted log-likelihood of each series.", tables["influence_by_fleet"])


def _self_test(fit: Fit, tables: Tables) -> Iterator[Block]:
    table = tables["self_test"].query("replicates > 0")
    if table.empty:
        return
    caption = (
        "The estimation errors when the model is refitted to data that were simulated from this "
        "fit."
    )
    panel = partial(observation_panels.self_test, tables["self_test_replicates"], table)
    yield chart("self_test", caption, panel, height=2.6)
    caption = (
        "The median relative error with its 95% interval, the median absolute error, and the "
        "fraction of the 95% intervals that contain the true value."
    )
    yield _table(caption, table.replace({"quantity": SYMBOLS}))


def _overlays(fit: Fit, name: str, caption: str, series: pd.DataFrame) -> Chart:
    panels = []
    for quantity in CHECKED:
        fits = series[series["quantity"] == quantity].groupby(series.columns[0], sort=False)
        lines = {key: rows.set_index("year")["estimate"] for key, rows in fits}
        panels.append(partial(draw.overlay, label(fit, quantity), lines, "msy" in quantity))
    return chart(name, caption, panels, height=1.6)


def _indices(fit: Fit, tables: Tables) -> Iterator[Block]:
    table, lagged = tables["indices"], tables["index_cross_correlations"]
    matrix = partial(draw.correlation_matrix, table, tables["index_correlations"])
    caption = (
        "Correlations between the log indices. Each box is a cluster with no negative "
        "correlation. Grey pairs have too few years in common."
    )
    height = min(0.6 + 0.28 * len(table), 8)
    yield chart(
        "indices", caption, matrix, width=min(height * 1.5 + 2.2, 9), height=height, left=1.7
    )
    pairs = lagged[lagged["index"] != lagged["other"]].dropna().groupby(["index", "other"])
    panels = [partial(draw.cross_correlation, names, rows) for names, rows in pairs]
    caption = (
        "The correlation between the first index and the second, at each lag in years of the "
        "second."
    )
    if len(panels) > _MOST_PAIRS:
        caption += f" index_cross_correlations.csv has the pairs after these {_MOST_PAIRS}."
    shown = panels[:_MOST_PAIRS]
    yield from charts("index_cross_correlations", caption, shown, columns=5, height=0.6, left=0.3)
    if (trend := tables.get("index_trend")) is not None:
        yield from _common_trend(trend, tables["index_correlations"].dropna(subset="correlation"))
    if "indices_series" in tables:
        caption = "The fit without each index in turn."
        yield _overlays(fit, "indices_series", caption, tables["indices_series"])
    caption = "Each index, and the last year's status when it is left out."
    yield _table(caption, table, ["B0", "MSY", "B_B0", "change_B_Bmsy", "change_F_Fmsy"])


def _common_trend(trend: pd.DataFrame, pairs: pd.DataFrame) -> Iterator[Block]:
    logs = trend.pivot(index="year", columns="index", values="scaled")
    names = pairs[["index", "other"]].head(_MOST_PAIRS).itertuples(index=False, name=None)
    panels = [partial(draw.scatter, pair, logs) for pair in names]
    caption = "The second log index against the first, in the years that they share."
    yield from charts("index_pairs", caption, panels, columns=5, height=0.9, left=0.4)
    if trend["trend"].notna().any():
        caption = (
            "The indices, each scaled to a common level, with one smoother through all of them."
        )
        yield chart("index_trend", caption, partial(draw.common_trend, trend), height=2.4)
        panels = [partial(draw.departures, *pair) for pair in trend.groupby("index", sort=False)]
        caption = (
            "The residuals of each log index from that smoother. Long runs of one sign show a "
            "conflict."
        )
        yield from _small("index_departures", caption, panels)


def _retrospective(fit: Fit, tables: Tables) -> Iterator[Block]:
    table, series = tables["retrospective"], tables["retrospective_series"]
    is_mean = table["peel"] == "mean"
    means, peels = table[is_mean].set_index("quantity"), table[~is_mean].groupby("peel", sort=False)
    ends = {int(peel): int(year) for peel, year in peels["year"].first().items()}
    panels = []
    for name in CHECKED:
        rho, bias = means.loc[name, ["rho", "forecast_bias"]]
        title = f"{short(label(fit, name), 30)}: ρ {rho:+.2f} ({bias:+.2f})"
        rows = series[series["quantity"] == name]
        panels.append(partial(draw.peels, title, rows, ends, "msy" in name))
    caption = (
        "Retrospective analysis. Each peel ends at a dot, and its dotted line is its forecast of "
        "the next year. The titles give Mohn's ρ, with the forecast bias in brackets."
    )
    yield chart("retrospective", caption, panels, height=1.7)
    wide = table.pivot(index="peel", columns="quantity", values="rho")[list(CHECKED)]
    wide = wide.reindex(table["peel"].unique()).assign(refit=peels["refit"].first())
    caption = "The relative error of each peel's last year. Mohn's ρ is the mean of those shown."
    yield _table(caption, wide.reset_index())


def _hindcast(fit: Fit, tables: Tables) -> Iterator[Block]:
    table, curves = tables["hindcast"], tables["hindcast_series"]
    observed, panels = variations_of(fit.scenario).fitted_indices(fit.scenario), []
    for name, row in table.set_index("index").iterrows():
        part = curves[curves["index"] == name]
        first = (curves.groupby("peel")["year"].max().min() if len(curves) else 0) - _RECENT_YEARS
        if row["predictions"] or not table["predictions"].any():
            series = observed[name].dropna()
            series = series.loc[min(first, series.index[-1]) :]
            score = "not testable" if pd.isna(row["mase"]) else f"MASE {row['mase']:.2f}"
            part = part[part.groupby("peel")["year"].transform("max") >= series.index[0]]
            panels.append(partial(draw.hindcast, f"{short(name, 17)}: {score}", series, part))
    caption = (
        "Each peel's fit to an index, and its prediction for the first year after its data end."
    )
    yield from _small("hindcast", caption, panels)
    yield _table(
        "Mean absolute errors on the log scale. A mean absolute scaled error (MASE) under 1 "
        "means that the model predicts better than the last observed value does.",
        table,
    )


def _profile(fit: Fit, tables: Tables) -> Iterator[Block]:
    table = tables["profile"].dropna(subset="change")
    if table.empty:
        return
    moving = table.groupby(["component", "fleet"])["change"].transform("max") > 0.01
    table = table[moving | (table["component"] == "total")]
    caption = (
        "Likelihood profile: the increase in the negative log-likelihood of each component above "
        "its own minimum. The dashed line is the 95% limit."
    )
    whole, fleets = table[table["fleet"] == ""], observed_series(table).query("fleet != ''")
    styles = {name: at for at, name in enumerate(whole["component"].unique(), start=-1)}
    yield chart(
        "profile", caption, partial(draw.profile, "", whole, "component", styles), height=2.4
    )
    styles = {name: at for at, name in enumerate(fleets["fleet"].unique())}
    panels = [
        partial(draw.profile, component.replace("_", " ").capitalize(), rows, "fleet", styles)
        for component, rows in fleets.groupby("component", sort=False)
    ]
    if panels:
        yield chart(
            "profile_fleets", "The likelihood profile of each fleet's data.", panels, height=2.4
        )
    if (expected := tables.get("profile_indices")) is not None:
        observed = variations_of(fit.scenario).fitted_indices(fit.scenario)
        panels = [
            partial(draw.profiled_index, name, observed[name].dropna(), rows)
            for name, rows in expected.groupby("index", sort=False)
        ]
        yield from _small("profile_indices", "The fit to each index along the profile.", panels)


def _aspm(fit: Fit, tables: Tables) -> Iterator[Block]:
    caption = (
        "The age-structured production models, which have fixed selectivity and are not fitted "
        "to compositions."
    )
    yield _overlays(fit, "aspm", caption, tables["aspm_series"])
    observed = variations_of(fit.scenario).fitted_indices(fit.scenario)
    panels = [
        partial(draw.index_fits, name, observed[name].dropna(), rows)
        for name, rows in tables["aspm_indices"].groupby("index")
    ]
    yield from _small("aspm_indices", "The fits of those models to the indices.", panels)
    yield _table("Each model at its mode, with the last year's status.", tables["aspm"])


def _jitter(fit: Fit, tables: Tables) -> Iterator[Block]:
    titles = {"change": "Objective, less the fit's", "B_Bmsy": "B/Bmsy in the last year"}
    panels = [partial(draw.jitter, *pair, tables["jitter"]) for pair in titles.items()]
    if tables["jitter"]["change"].notna().any():
        yield chart(
            "jitter",
            "The result of the search for the mode from each jittered start.",
            panels,
            height=1.5,
        )


def _predictive(fit: Fit, tables: Tables) -> Iterator[Block]:
    if (prior := tables.get("prior_predictive")) is not None:
        posterior = fit.timeseries().query("quantity == 'B_B0'")
        panels: list[Panel] = [
            partial(draw.prior_depletion, prior, posterior),
            partial(draw.prior_survival, prior),
        ]
        caption = (
            "Stocks drawn from the priors and fished with the reported catch. The median and the "
            "95% band describe the stocks that survive."
        )
        yield chart("prior_predictive", caption, panels, height=1.6)
    if (points := tables.get("predictive_points")) is not None:
        panels = [
            partial(draw.posterior_predictive, *p) for p in points.groupby("index", sort=False)
        ]
        caption = (
            "Each index, with the median and the 95% band of its posterior predictive distribution."
        )
        yield from _small("predictive", caption, panels)
    if not tables["predictive"].empty:
        caption = (
            "Predictive p-values, and the fraction of the points inside their 95% bands. A "
            "p-value near 0 suggests a problem, and so does a p-value for a trend that is near 1."
        )
        yield _table(caption, tables["predictive"])


def _priors(fit: Fit, tables: Tables) -> Iterator[Block]:
    table = tables["priors"]
    order = table.filter(like="sensitivity").max(axis="columns").sort_values(ascending=False).index
    shown = table.loc[order[:_PARAMETERS_IN_FIGURE]]
    panels = [partial(draw.prior_sensitivity, shown), partial(draw.prior_learning, shown)]
    caption = (
        "Left: how far the last year's status moves as each prior is made stronger or weaker. "
        "Right: each posterior on the scale where its prior, if proper, is standard normal."
    )
    yield chart("priors", caption, panels, height=0.5 + 0.17 * len(shown), left=1.9)
    caption = (
        "A contraction of 0 means that the data give no information on the parameter, and 1 "
        "means that they determine it."
    )
    yield _table(caption, table.loc[order], ["prior"])


_PARTS: dict[str, tuple[str, Callable[[Fit, Tables], Iterator[Block]]]] = {
    "parameters": ("Parameters", _parameters),
    "residuals": ("Residuals", _residuals),
    "osa": ("One-step-ahead residuals", _one_step),
    "indices": ("Conflict between indices", _indices),
    "retrospective": ("Retrospective", _retrospective),
    "hindcast": ("Hindcast", _hindcast),
    "profile": ("Likelihood profile", _profile),
    "aspm": ("Age-structured production model", _aspm),
    "jitter": ("Jitter", _jitter),
    "predictive": ("Predictive checks", _predictive),
    "influence": ("Influence of observations", _influence),
    "priors": ("Priors", _priors),
    "self-test": ("Self-test", _self_test),
}
