"""Simulated stocks, and the columns that stand beside their series in real tables."""

import numpy as np
import pandas as pd

FLEETS = ["JPN", "LL", "PS", "Trawl", "Hook and line", "Artisanal", "EU-POR", "Spain/Portugal"]
INDICES = ["survey", "JPN LL", "IBTS Q1", "Upper Bay", "SE Alaska", "CPUE", "acoustic", "kg/hour"]


def stock(rng):
    """Catch by fleet and indices of a stock that declines, with process error."""
    years = pd.RangeIndex(
        first := rng.integers(1960, 2000), first + rng.integers(15, 40), name="year"
    )
    count = len(years)
    biomass = np.exp(np.linspace(0, -rng.uniform(0.7, 1.6), count) + walk(rng, count, 0.05))
    catch = {
        name: (rng.uniform(200, 3000) * np.exp(walk(rng, count, 0.2))).round(rng.integers(0, 2))
        for name in rng.choice(FLEETS, rng.integers(1, 5), replace=False).tolist()
    }
    index = {}
    for name in rng.choice(INDICES, rng.integers(1, 4), replace=False).tolist():
        values = 10 ** rng.uniform(0, 3) * biomass * rng.lognormal(0, rng.uniform(0.1, 0.25), count)
        values[: rng.choice([0, 0, 3])] = np.nan
        index[name] = values.round(3)
    return {"catch": pd.DataFrame(catch, years), "index": pd.DataFrame(index, years)}


def walk(rng, count, step):
    return rng.normal(0, step, count).cumsum()


def strays(rng, tables, role):
    """For each kind: its columns, the names that they go by, and whether values alone show it."""
    table = tables[role]
    base = table.iloc[:, rng.integers(table.columns.size)]
    years, count = table.index.to_numpy(), len(table)
    catch = tables["catch"].sum(axis=1)
    cv = rng.uniform(0.1, 0.3, count)
    log_sd = cv if rng.random() < 0.7 else cv[0]

    def on_base(values):
        return pd.Series(values, table.index).where(base.notna())

    def quantiles(*zs):
        return [(base * np.exp(z * log_sd)).round(3) for z in zs]

    pairs = [
        ("Low", "High"), ("lci", "uci"), ("LB", "UB"), ("2.5%", "97.5%"), ("X2.5.", "X97.5."),
        ("q05", "q95"), ("Lím. inferior", "Lím. superior"), ("untere Grenze", "obere Grenze"),
        ("下限", "上限"), ("нижняя", "верхняя"), ("min", "max"), ("IC95 inf", "IC95 sup"),
        (f"{base.name}_lo", f"{base.name}_hi"),
    ]  # fmt: skip
    errors = ["SE", "cv", "log.se", "Std. Error", "error estándar", "Standardfehler", "標準誤差",
              "écart-type", "ошибка", "keskivirhe", f"se_{base.name}",
              f"{base.name} CV"]  # fmt: skip
    effort = ["effort", "Effort (days)", "esfuerzo", "Fischereiaufwand", "努力量", "усилие",
              "1000 hooks", "jours de mer", "innsats", "number of trips",
              "fishing hours"]  # fmt: skip
    months = ["month", "Mes", "mois", "Monat", "月", "месяц", "survey month", "kuukausi"]
    samples = ["n", "N", "sample size", "Nsamp", "n_tows", "Stichprobenumfang", "標本数",
               "tamaño de muestra", "stations", "antall prøver"]  # fmt: skip
    kinds = {
        "time": ([on_base(years + rng.uniform(0.4, 0.7, count).round(3))], ["time", "Zeit"], True),
        "date": ([on_base(years * 10_000 + 815)], ["date", "fecha"], True),
        "month": ([on_base(rng.integers(6, 9, count))], months, role == "index"),
        "one month": ([on_base(7)], months, True),
        "limits": (quantiles(-1.96, 1.96), pairs, True),
        "normal limits": ([(base * (1 + z * cv)).round(3) for z in (-2, 2)], pairs, True),
        "skewed limits": ([(base * (1 + z * cv)).round(3) for z in (-1.5, 2.6)], pairs, False),
        "quantiles": (quantiles(-1.96, -0.67, 0.67, 1.96), [("p2.5", "p25", "p75", "p97.5")], True),
        "one limit": ([(base * 0.8).round(3)], ["lower", "LCI", "下限"], role == "index"),
        "CV": ([on_base(cv.round(2))], errors, False),
        "one CV": ([on_base(0.2)], errors, True),
        "standard error": ([(base * cv).round(3)], errors, False),
        "sample size": ([on_base(rng.integers(20, 300, count))], samples, False),
        "effort": ([on_base((9000 * np.exp(walk(rng, count, 0.1))).round())], effort, False),
        "effort of a CPUE": ([(1000 * catch / tables["index"].iloc[:, 0]).round(1)], effort, True),
        "catch": ([catch], ["Total", "Catches", "Gesamt", "合計", "captura total", "All"], True),
    }
    if role == "catch" and table.columns.size > 2:
        kinds["subtotal"] = ([table.iloc[:, :2].sum(axis=1)], ["Subtotal", "EU"], True)
    if role == "index" and table.columns.size > 1:
        kinds["sum"] = ([table.sum(axis=1, min_count=1)], ["Total", "Summe"], True)
    return kinds


def with_columns(rng, table, names, columns):
    """The table with the columns added, after its own or anywhere among them."""
    table, anywhere = table.copy(), rng.random() < 0.3
    for name, values in zip(names, columns, strict=True):
        end = table.columns.size
        table.insert(int(rng.integers(end + 1)) if anywhere else end, name, values)
    return table
