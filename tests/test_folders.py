import errno
import json
import subprocess
import sys

import pytest

from bayes_stock.errors import InputError
from bayes_stock.folders import Destination, recover


def writing(**files):
    def write(folder):
        for name, text in files.items():
            file = folder / name.replace("__", "/").replace("_", ".")
            file.parent.mkdir(exist_ok=True)
            file.write_text(text, encoding="utf-8")

    return write


def contents(folder):
    files = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_file()}
    return {
        name: file.read_text(encoding="utf-8")
        for name, file in files.items()
        if name != "manifest.json" and not name.startswith(".")
    }


OLD = {"a.csv": "old", "b.toml": "old", "report.html": "old", "figures/x.png": "old"}
MINE = {"notes.txt": "mine", "figures/mine.png": "mine"}


@pytest.fixture
def fit(tmp_path):
    destination = Destination(tmp_path, "fit")
    destination.publish(
        writing(a_csv="old", b_toml="old"), writing(report_html="old", figures__x_png="old")
    )
    writing(notes_txt="mine", figures__mine_png="mine")(tmp_path)
    return destination


def failing(error):
    def write(folder):
        (folder / "half.csv").write_text("half", encoding="utf-8")
        raise error

    return write


def test_new_results_replace_ours_and_keep_the_users_files(fit):
    fit.publish(writing(a_csv="new"))
    assert contents(fit.folder) == {"a.csv": "new"} | MINE


def test_a_part_is_replaced_alone(fit):
    part = Destination(fit.folder, "fit/diagnostics")
    part.publish(writing(d_csv="first", e_csv="first"))
    part.publish(writing(d_csv="second"))
    assert contents(fit.folder) == OLD | MINE | {"d.csv": "second"}


def test_what_is_not_ours_is_never_written_over(fit):
    (fit.folder / "b.toml").write_text("edited", encoding="utf-8")
    before = contents(fit.folder)
    for destination, writer, reason in [
        (fit, writing(notes_txt="new"), "not written by"),
        (fit, writing(b_toml="new"), "was edited"),
        (Destination(fit.folder, "project"), writing(a_csv="new"), "results of `fit`"),
        (
            Destination(fit.folder, "fit", (fit.folder / "a.csv",)),
            writing(a_csv="new"),
            "is an input",
        ),
    ]:
        with pytest.raises(InputError, match=reason):
            destination.publish(writer)
    assert contents(fit.folder) == before


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt_leaves_the_last_results(fit, error):
    for writers in [(failing(error),), (writing(a_csv="new"), failing(error))]:
        with pytest.raises(InputError if isinstance(error, OSError) else KeyboardInterrupt):
            fit.publish(*writers)
        assert contents(fit.folder) == OLD | MINE
    assert (fit.folder / ".unfinished-fit" / "a.csv").exists()


def test_results_outlive_a_report_that_fails(fit, tmp_path):
    for destination, others in [(fit, MINE), (Destination(tmp_path / "first", "fit"), {})]:
        with pytest.raises(ZeroDivisionError):
            destination.publish(writing(a_csv="new"), failing(ZeroDivisionError()))
        assert contents(destination.folder) == {"a.csv": "new"} | others


def test_a_manifest_cannot_point_outside_its_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "thesis.txt").write_text("mine", encoding="utf-8")
    files = {name: {"owner": "fit"} for name in ("../thesis.txt", str(tmp_path / "thesis.txt"))}
    manifest = json.dumps({"format_version": 1, "files": files})
    (tmp_path / "out" / "manifest.json").write_text(manifest, encoding="utf-8")
    Destination(tmp_path / "out", "fit").publish(writing(a_csv="new"))
    assert (tmp_path / "thesis.txt").exists()


KILLED = """
import os, sys
from pathlib import Path
from bayes_stock.folders import Destination

folder, left = Path(sys.argv[1]), int(sys.argv[2])

def kill(event, arguments):
    global left
    if event in ("os.rename", "os.remove") and (left := left - 1) < 0:
        os._exit(9)

def write(name):
    return lambda draft: (draft / name).write_text("new")

sys.addaudithook(kill)
Destination(folder, "fit").publish(write("a.csv"), write("report.html"))
"""


@pytest.mark.parametrize("operations", range(7))
def test_a_kill_at_any_point_of_the_move_leaves_one_whole_set(fit, operations):
    done = subprocess.run([sys.executable, "-c", KILLED, fit.folder, str(operations)], check=False)
    assert done.returncode == 9
    recover(fit.folder)
    assert contents(fit.folder) in (OLD | MINE, {"a.csv": "new", "report.html": "new"} | MINE)
