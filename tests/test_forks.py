"""Work in forked copies gives the results, and the errors, that it gives in this process."""

import os
import threading
import time

import pytest

from bayes_stock import forks

needs_forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(forks, "spare_cores", lambda: 1)


@needs_forks
def test_tasks_are_shared_and_come_back_in_order(two_cores, tmp_path):
    def task(number):
        (tmp_path / str(os.getpid())).touch()
        for _ in range(2000):  # until both processes have a task
            if len(list(tmp_path.iterdir())) < 2:
                time.sleep(0.01)
        return number, os.getpid()

    with forks.shared_out([lambda n=n: task(n) for n in range(6)]) as results:
        numbers, processes = zip(*results(), strict=True)
    assert numbers == tuple(range(6))
    assert len(set(processes)) == 2


@needs_forks
def test_what_a_copy_fails_to_do_is_done_here(two_cores, tmp_path):
    here = os.getpid()

    def fatal():
        if os.getpid() != here:
            (tmp_path / "died").touch()
            os._exit(1)
        return "done"

    with forks.shared_out([fatal, lambda: "too"]) as results:
        for _ in range(2000):
            if not (tmp_path / "died").exists():
                time.sleep(0.01)
        assert results() == ["done", "too"]
    assert (tmp_path / "died").exists()
    with pytest.raises(ZeroDivisionError), forks.shared_out([lambda: 1 / 0] * 3) as results:
        results()


@needs_forks
def test_a_copy_ends_with_its_block(two_cores, tmp_path):
    def linger():
        (tmp_path / str(os.getpid())).touch()
        time.sleep(600)

    with forks.ahead(linger):
        while not (started := list(tmp_path.iterdir())):
            time.sleep(0.01)
    with pytest.raises(ProcessLookupError):
        os.kill(int(started[0].name), 0)


def test_nothing_is_forked_beside_another_thread():
    release = threading.Event()
    other = threading.Thread(target=release.wait)
    other.start()
    try:
        with forks.ahead(os.getpid) as result, forks.shared_out([os.getpid] * 3) as results:
            assert (result(), results()) == (None, [os.getpid()] * 3)
    finally:
        release.set()
        other.join()


def test_work_beside_a_block_is_done_once_and_its_error_is_raised(two_cores, tmp_path):
    def note():
        with (tmp_path / "log").open("a", encoding="utf-8") as file:
            file.write("once")

    with forks.beside(note):
        pass
    assert (tmp_path / "log").read_text(encoding="utf-8") == "once"
    with pytest.raises(ZeroDivisionError), forks.beside(lambda: 1 / 0):
        pass
