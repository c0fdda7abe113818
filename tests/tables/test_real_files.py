"""Files exactly as assessment scientists published them."""

import pandas as pd
import pytest

from bayes_stock.errors import InputError
from bayes_stock.tables import Source, read_fishery_data, read_toml, resolve_path


@pytest.fixture
def real(shared):
    return lambda name, **settings: Source(file=shared / "real-files" / name, **settings)


def test_blue_marlin(real):
    files = [real(f"blue-marlin/{name}.csv") for name in ("catch", "cpue", "se")]
    frames, _ = read_fishery_data(*files)
    for frame, source in zip(frames.values(), files, strict=True):
        plain = pd.read_csv(source.file, index_col=0).rename_axis("year").astype(float)
        pd.testing.assert_frame_equal(frame, plain)


def test_bottomfish(real):
    files = [real(f"bottomfish/{name}.csv") for name in ("Total_catch", "CPUE", "SE")]
    frames, _ = read_fishery_data(*files)
    assert frames["catch"].sum().item() == pytest.approx(40_516_465, abs=0.5)
    assert frames["index"].count().tolist() == [74, 7]


@pytest.mark.parametrize(
    ("name", "indices"),
    [
        ("lac_sur_1968-2021", ["CPUE", "Bv"]),
        ("lac_sur_1968-20212q", ["CPUE1", "CPUE2", "Bv"]),
        ("lam_sur_1979-2021", ["CPUE", "Bv"]),
    ],
)
def test_squat_lobster(real, name, indices):
    file, errors = f"squat-lobster/{name}.csv", [f"se{index}" for index in indices]
    frames, _ = read_fishery_data(*(real(file, columns=c) for c in (["Catch"], indices, errors)))
    plain = pd.read_csv(real(file).file, sep=";", index_col=0).rename_axis("year").astype(float)
    pd.testing.assert_frame_equal(frames["catch"], plain[["Catch"]])
    pd.testing.assert_frame_equal(frames["index"], plain[indices])
    pd.testing.assert_frame_equal(frames["index_se"], plain[errors].set_axis(indices, axis=1))
    if name == "lac_sur_1968-2021":
        assert frames["catch"].sum().item() == pytest.approx(586_027.4, abs=0.01)
        assert frames["index"].count().tolist() == [31, 33]


def test_pelagics_with_zero_for_no_survey(real):
    surveys = ["surveysummer", "surveyfall", "mpdh"]
    catch = real("pelagics/ACS.csv", columns=["landings"])
    with pytest.raises(InputError) as error:
        read_fishery_data(catch, real("pelagics/ACS.csv", columns=surveys))
    for survey, fault in zip(surveys, error.value.faults, strict=True):
        assert survey in fault and "missing = [0]" in fault
    frames, _ = read_fishery_data(
        catch,
        real("pelagics/ACS.csv", columns=surveys, missing=[0]),
        real("pelagics/ACS.csv", columns=["ses", "sef", "sem"]),
    )
    assert frames["index"].count().tolist() == [24, 16, 18]
    assert frames["catch"].sum().item() == 5_807_359


@pytest.mark.parametrize("columns", [None, ["Landing"]])
def test_stacked_stocks(real, columns):
    with pytest.raises(InputError, match=r"(?s)'1986\.5' is not a year.*year 2002 is repeated"):
        read_fishery_data(real("pelagics/dat_pelagics_humboldt.xlsx", columns=columns))


def test_blue_shark_errors_lack_an_index(real):
    with pytest.raises(InputError, match=r"without errors: 'JPN_LL2'\."):
        read_fishery_data(
            real("blue-shark-iotc-2017/CatchBSH_IOTC.csv", columns=["GAM"]),
            real("blue-shark-iotc-2017/cpueBSH_IOTC.csv"),
            real("blue-shark-iotc-2017/seBSH_IOTC.csv"),
        )


def test_halibut(real):
    catch = real("halibut/catchHalibut.csv", columns=["Gestion"])
    with pytest.raises(InputError, match="without errors: 'PUEMoyComm'"):
        read_fishery_data(catch, real("halibut/cpueHalibut.csv"), real("halibut/seHalibut.csv"))
    _, notices = read_fishery_data(
        catch,
        real("halibut/cpueHalibut.csv", columns=["PUEMoyComm"]),
        real("halibut/seHalibut.csv", columns=["pueSE.Comm.4RST"]),
    )
    assert "natural scale" in notices[-1]


def test_the_data_of_the_jabba_scenarios(shared):
    scenarios = sorted((shared / "reference" / "jabba").glob("*/scenario.toml"))
    assert len(scenarios) == 6
    for scenario in scenarios:
        data = read_toml(scenario)["data"]
        files = {key: resolve_path(scenario.parent, text)[0] for key, text in data.items()}
        frames, _ = read_fishery_data(**{key: Source(file=file) for key, file in files.items()})
        for key, file in files.items():
            plain = pd.read_csv(file, index_col=0).to_numpy(dtype=float)
            assert frames[key].to_numpy() == pytest.approx(plain, nan_ok=True)
