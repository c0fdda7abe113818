"""The package as a new user meets it: installed, and by the commands in the manual."""

import os
import re
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

import bayes_stock as bs
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, flags=re.MULTILINE | re.DOTALL)


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, check=False, **options)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout


@pytest.fixture
def uv():
    return os.environ.get("UV") or shutil.which("uv") or pytest.skip("needs uv")


def test_every_public_name_has_a_docstring_and_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for name in bs.__all__:
        assert getattr(bs, name).__doc__, name
        assert re.search(rf"(bs\.|bayes_stock\.|`){name}\b", manual), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), flags=re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    "page", ["README.md", pytest.param("docs/tutorial.md", marks=pytest.mark.slow)]
)
def test_the_commands_of_the_manual_run(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "models", "models")
    lines = "\n".join(blocks(page, "sh"))
    commands = re.findall(r"(?:bayes-stock|-m bayes_stock) (.*)", lines)
    assert len(commands) > 3
    for command in commands:
        status, _, error = run(*shlex.split(command, comments=True))
        assert status == 0, (command, error)
    for code in blocks(page, "python"):
        exec(code, {})
    assert list(tmp_path.rglob("report.html"))


def test_the_licence_is_the_one_that_is_declared():
    text = (ROOT / "LICENSE").read_text(encoding="utf-8")
    assert text.startswith("MIT License")
    assert "Permission is hereby granted, free of charge" in text


def test_the_wheel_has_the_examples_templates_and_type_marker(uv, tmp_path):
    call(uv, "build", "--wheel", "--out-dir", tmp_path, ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = set(wheel.namelist())
    package = ROOT / "bayes_stock"
    others = [p for p in package.rglob("*.*") if p.is_file() and "__pycache__" not in p.parts]
    assert {file.relative_to(ROOT).as_posix() for file in others} <= names
    assert {
        "bayes_stock/py.typed",
        "bayes_stock/_models/north-atlantic-blue-shark/catch.csv",
    } <= names


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_gives_the_report(uv, tmp_path, source):
    """With no compiler on the path and a console that is not UTF-8, and nothing written to it."""
    environment, package = tmp_path / "environment", f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(uv, "build", "--wheel", "--out-dir", tmp_path, ROOT)
        package = next(tmp_path.glob("*.whl"))
    call(uv, "venv", "--python", "3.12", environment)
    call(uv, "pip", "install", "--compile-bytecode", "--python", environment, package)
    scripts = environment / ("Scripts" if os.name == "nt" else "bin")
    user = os.environ | {"PATH": str(scripts), "HOME": str(tmp_path), "PYTHONIOENCODING": "ascii"}
    for arguments in (
        "example north-atlantic-blue-shark requin-é",
        "fit requin-é/scenario.toml --out out",
    ):
        said = call(scripts / "bayes-stock", *arguments.split(), cwd=tmp_path, env=user)
    assert b"Converged" in said
    assert (tmp_path / "out" / "report.html").stat().st_size > 100_000


def start_as_the_page_says(page, run):
    """The page's scenario in the present folder, with simulated tables under the page's names."""
    assert run("new", "template")[0] == 0
    names = {"catch": "catch", "index": "index", "cpue": "index", "se": "index_se"}
    for name, source in names.items():
        shutil.copy(f"template/{source}.csv", f"{name}.csv")
    Path("scenario.toml").write_text(blocks(page, "toml")[0], encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("page", ["docs/jabba.md", "docs/spict.md"])
def test_the_steps_for_the_users_of_other_programs_run(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    start_as_the_page_says(page, run)
    for command in "".join(blocks(page, "sh")).splitlines():
        status, _, error = run(*shlex.split(command)[1:])
        assert status == 0, (command, error)
    assert Path("assessment/diagnostics/checklist.csv").exists()
