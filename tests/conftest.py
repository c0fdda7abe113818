import gc
import os
from pathlib import Path

import pytest

import bayes_stock as bs

ROOT = Path(__file__).parent.parent


def pytest_configure():
    # The workers inherit this. Each has one core, so more threads would only wait for each other.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # By default, searching PyMC's many objects for cycles takes a seventh of the tests' time.
    gc.set_threshold(30_000, 10, 10)


@pytest.fixture(scope="session", autouse=True)
def unfinished(tmp_path_factory):
    """Where interrupted fits are kept, so that no test resumes one of an earlier run."""
    os.environ["BAYES_STOCK_UNFINISHED"] = str(folder := tmp_path_factory.mktemp("unfinished"))
    return folder


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "shared" in item.fixturenames and not item.get_closest_marker("slow"):
            item.add_marker("assessments")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference results beside the checkout."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        if os.environ.get("CI"):
            pytest.fail("CI needs the reference results in ../shared")
        pytest.skip("needs the reference results in ../shared")
    return folder


@pytest.fixture(scope="session")
def blue_shark():
    """The shipped surplus production example, sampled with default settings."""
    scenario = bs.load_scenario(ROOT / "models" / "north-atlantic-blue-shark" / "scenario.toml")
    return bs.fit(scenario, progress=False)


@pytest.fixture
def run(capsys):
    """Run a command in this process, and give its exit status, output and error output."""
    from bayes_stock.cli import main

    def command(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code, *capsys.readouterr()

    return command
