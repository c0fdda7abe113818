"""Any surplus production scenario is the same after it is written and read."""

import math

import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bayes_stock.scenario import Scenario, read_scenario, scenario_text, write_scenario
from bayes_stock.tables import as_checked

# Names that mean something to a table reader, a spreadsheet, TOML or the scenario itself.
NAMES = [
    "JPN", "jpn", "Pêche au large", "延縄", "=A1", "+1", "Total", "year", "index", "cv", "2001",
    'a "b", c', "a.b", "a#b", r"a\b.csv", "file", "dist", "default",
]  # fmt: skip
names = st.sampled_from(NAMES)
texts = st.text("aé年 \"'\\#=[]\n\t\x7f\u00a0", max_size=8)
amounts = st.floats(1e-6, 1e9)
shares = st.floats(0.05, 0.9)


def table(required=None, **optional):
    return st.fixed_dictionaries(required or {}, optional=optional)


def prior(dist, **parameters):
    return table({"dist": st.just(dist), **parameters})


intervals = {"lower": st.floats(0.001, 0.01), "upper": st.floats(0.5, 2)}
parameters = st.one_of(
    shares,
    prior("lognormal", median=shares, cv=shares),
    prior("LogNormal", median=shares, log_sd=shares, **intervals),
    prior("lognormal", range=st.tuples(*intervals.values())),
    prior("normal", mean=shares, sd=shares),
    prior("beta", alpha=shares, beta=shares),
    prior("gamma", shape=shares, rate=shares),
    prior("inverse-gamma", shape=shares, scale=shares),
    prior("half-normal", sd=shares),
    prior("uniform", **intervals),
    prior("log-uniform", **intervals),
)


@st.composite
def data(draw):
    first = draw(st.integers(1950, 2020))
    years = pd.Index(range(first, first + draw(st.integers(3, 6))), name="year")

    def frame(label, columns, values):
        rest = st.lists(values, min_size=len(years) - 1, max_size=len(years) - 1)
        cells = {name: [draw(amounts), *draw(rest)] for name in columns}
        return as_checked(label, pd.DataFrame(cells, index=years))

    fleets = draw(st.lists(names.filter("Total".__ne__), min_size=1, max_size=3, unique=True))
    tables = {"catch": frame("catch", fleets, amounts | st.just(0.0))}
    if indices := draw(st.lists(names, max_size=3, unique=True)):
        for label in ["index", "index_se"][: draw(st.integers(1, 2))]:
            tables[label] = frame(label, indices, amounts | st.just(math.nan))
    return tables


@st.composite
def scenarios(draw):
    tables = draw(data())
    indices = list(tables.get("index", []))
    year = st.sampled_from(list(map(int, tables["catch"].index)))
    model = table(
        curve=st.sampled_from(["schaefer", "Fox", "Pella_Tomlinson"]),
        plim=st.floats(0, 0.3),
        catch_log_sd=shares,
        catch_error=st.sampled_from(["symmetric", "under-reported"]),
        added_index_se=shares,
        use_indices=st.just(indices[:1]),
        last_index_year=year,
        shared_variance=st.just([indices] if indices else []),
    )
    # Under [priors.q], `dist` starts a prior, so an index of that name cannot be a key there.
    keys = st.sampled_from([name for name in [*indices, "default"] if name != "dist"])
    priors = table(
        K=amounts | prior("lognormal", median=amounts, cv=shares),
        r=parameters,
        psi=parameters,
        q=parameters | st.dictionaries(keys, parameters, max_size=2),
        process_variance=parameters,
        observation_variance=parameters,
        depletion=st.lists(table({"year": year, "median": shares, "cv": shares}), max_size=2),
    )
    projection = table(
        {"years": st.just(3), "interim_catch": st.lists(amounts, min_size=1, max_size=1)},
        catches=st.lists(amounts, max_size=3),
        schedules=st.dictionaries(names, st.lists(amounts, min_size=2, max_size=2), max_size=2),
        fmsy_multiples=st.lists(shares, max_size=2),
    )
    sampler = table(seed=st.integers(0, 2**63 - 1), target_accept=shares)
    document = draw(
        table(
            {"model": model, "priors": priors}, name=texts, projection=projection, sampler=sampler
        )
    )
    if document["model"].get("curve") == "Pella_Tomlinson":
        document["priors"] |= draw(table(m=prior("lognormal", median=shares, cv=shares)))
    return Scenario(data=tables, **document)


@settings(
    max_examples=20,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(scenarios(), st.booleans())
def test_round_trip(tmp_path_factory, scenario, defaults):
    file = write_scenario(scenario, tmp_path_factory.mktemp("scenario"), defaults=defaults)
    from_files = read_scenario(file)
    from_frames = Scenario(data=scenario.tables, **scenario.settings.as_document())
    for back in (from_files, from_frames):
        assert back.settings == scenario.settings
        assert scenario_text(back) == scenario_text(scenario)
        assert list(back.tables) == list(scenario.tables)
        for label, frame in scenario.tables.items():
            pd.testing.assert_frame_equal(back.tables[label], frame, check_exact=True)
    assert from_frames.notices == scenario.notices
    assert set(scenario.notices) <= set(from_files.notices)
