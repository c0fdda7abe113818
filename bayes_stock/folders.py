"""Writing results into a folder without ever losing what is there.

Results are drafted in a subfolder and then moved in. `manifest.json` lists the files that are
ours, so that no other file is replaced or removed.

A mark in the draft says that it is complete, and its files are then moved one by one, the manifest
last. No folder is ever renamed: Windows refuses that while any file in it is open, or if the new
name is taken.
"""

import hashlib
import itertools
import json
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from bayes_stock.errors import InputError
from bayes_stock.progress import say
from bayes_stock.waiting import Busy, locked, patiently

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_DRAFT = ".unfinished"
_READY = ".moving-in"
_LOCK_SECONDS = 15 * 60

type Writer = Callable[[Path], object]
type Listing = dict[str, dict[str, str]]


@dataclass(frozen=True)
class Destination:
    """A folder, and whose files go there.

    `owner` is a kind of result, such as "fit", or a part of one, such as "fit/diagnostics".
    Publishing replaces the owner's earlier files and those of its parts. `inputs` are never
    written over.
    """

    folder: Path
    owner: str
    inputs: tuple[Path, ...] = ()

    @property
    def kind(self) -> str:
        return self.owner.partition("/")[0]

    def check(self, names: Iterable[str] = ()) -> None:
        """Refuse now, before any long work, if files of these names could not be written."""
        nearest = next(
            path for path in [self.folder, *self.folder.absolute().parents] if path.exists()
        )
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(
                f"{nearest}: is not a folder that can be written to; choose another --out"
            )
        listed = _listing(self.folder)
        faults = [
            f"{self.folder / name}: {reason}; choose another --out, or move it away"
            for name in names
            if (reason := self._objection(name, listed))
        ]
        if faults:
            raise InputError(faults)

    def publish(self, results: Writer | None, report: Writer | None = None) -> None:
        """Write the results, then their report, and move both in.

        Each writer is given the folder to write in. Earlier results stay whole until the report
        is drawn; if drawing fails, the new results are moved in without it.
        """
        self.check()
        with _saying_what_failed(self.folder), _lock(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            _finish_moves(self.folder)
            draft = self._new_draft()
            try:
                if results is not None:
                    results(draft)
            except BaseException:
                shutil.rmtree(draft, ignore_errors=True)
                raise
            owners = dict.fromkeys(_files(draft), self.owner)
            replaced = [] if results is None else [self.owner]
            if report is not None:
                if results is not None and not _listing(self.folder):
                    self._move_in(draft, owners, replaced)
                    draft, owners, replaced = self._new_draft(), {}, []
                self._draw(report, draft, owners, replaced)
                replaced.append(f"{self.kind}/report")
                owners = dict.fromkeys(_files(draft), replaced[-1]) | owners
            self._move_in(draft, owners, replaced)

    def _new_draft(self) -> Path:
        """An empty folder. An earlier draft that cannot be removed yet is left for the next run."""
        name = f"{_DRAFT}-{self.owner.replace('/', '-')}"
        for earlier in self.folder.glob(f"{name}*"):
            if re.fullmatch(r"(-\d+)?", earlier.name.removeprefix(name)):
                shutil.rmtree(earlier, ignore_errors=True)
        names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
        draft = next(self.folder / n for n in names if not os.path.lexists(self.folder / n))
        draft.mkdir()
        return draft

    def _draw(
        self, report: Writer, draft: Path, owners: dict[str, str], replaced: list[str]
    ) -> None:
        try:
            report(draft)
        except BaseException as error:
            for name in set(_files(draft)) - set(owners):
                _remove(draft / name)
            if not owners:
                shutil.rmtree(draft, ignore_errors=True)
            elif isinstance(error, OSError | KeyboardInterrupt):
                say(f"Earlier results are kept. The new ones, with no report, are in {draft}")
            else:
                self._move_in(draft, owners, replaced)
            raise

    def _objection(self, name: str, listed: Listing) -> str | None:
        target = self.folder / name
        if any(path.is_file() for path in target.parents):
            return "a file stands where its folder should be"
        if not target.exists():
            return None
        if any(file.exists() and target.samefile(file) for file in self.inputs):
            return "is an input, and would be written over"
        if name not in listed or target.is_dir():
            return "was not written by bayes-stock, and would be written over"
        if (kind := listed[name]["owner"].partition("/")[0]) != self.kind:
            return f"belongs to the results of `{kind}`, and would be written over"
        if _edit_mark(self.folder, name) != listed[name].get("sha256"):
            return "was edited after it was written, and would be written over"
        return None

    def _move_in(self, draft: Path, owners: dict[str, str], replaced: list[str]) -> None:
        try:
            try:
                outdated = self._prepare(draft, owners, replaced)
                # Once marked, the draft is moved in by this process or the next to open the folder.
                replace_file(draft / _READY, json.dumps(outdated).encode())
            except (InputError, Busy) as error:
                faults = error.faults if isinstance(error, InputError) else [str(error)]
                raise InputError([*faults, f"The new results are in {draft}"]) from None
            _finish_moves(self.folder)
        except KeyboardInterrupt:
            _finish_moves(self.folder)
            raise

    def _prepare(self, draft: Path, owners: dict[str, str], replaced: list[str]) -> list[str]:
        """Complete the draft, see that it can be moved in, and name the files that are to go."""
        self.check(owners)
        listed = _listing(self.folder)
        outdated = [
            name
            for name, entry in listed.items()
            if any(f"{entry['owner']}/".startswith(f"{owner}/") for owner in replaced)
            and not self._objection(name, listed)
        ]
        files = {name: entry for name, entry in listed.items() if name not in outdated}
        for name, owner in owners.items():
            mark = _edit_mark(draft, name)
            files[name] = {"owner": owner} | ({"sha256": mark} if mark else {})
        manifest = {"format_version": FORMAT_VERSION, "files": files}
        (draft / MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")
        for name in _files(draft):
            _flush(draft / name)
        _check_unlocked(self.folder / name for name in [*owners, *outdated, MANIFEST])
        return sorted(set(outdated) - set(owners))


def replace_file(file: Path, content: bytes) -> None:
    """Write beside the file and move in, so that it is either whole or as it was."""
    draft = file.with_name(f"{_DRAFT}-{uuid.uuid4().hex}")
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        draft.write_bytes(content)
        _flush(draft)
        _move(draft, file)
    except BaseException:
        with suppress(OSError):  # the first error is the one to report
            draft.unlink()
        raise


def _move(source: Path, target: Path) -> None:
    patiently(partial(source.replace, target), target)


def _remove(file: Path) -> None:
    patiently(partial(file.unlink, missing_ok=True), file)


def _flush(file: Path) -> None:
    def flush() -> None:
        with file.open("r+b") as opened:
            os.fsync(opened.fileno())

    patiently(flush, file)


def copy_new_files(source: Path, folder: Path) -> None:
    """Copy a folder's files for the user to own and edit. None may be there already."""
    names = [name for name in _files(source) if not {"results", "__pycache__"} & {*name.split("/")}]
    Destination(folder, "copy").check()
    if taken := [folder / name for name in names if (folder / name).exists()]:
        raise InputError(f"{file}: is already there; choose another folder" for file in taken)
    with _saying_what_failed(folder):
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / name, folder / name)


def recover(folder: Path) -> None:
    """Finish a move that a kill cut short, so that the folder holds one whole set of results."""
    if _ready_drafts(folder):
        with _saying_what_failed(folder), _lock(folder):
            _finish_moves(folder)


def _ready_drafts(folder: Path) -> list[Path]:
    """The drafts that are marked as complete, and are not yet moved in.

    A folder that release 0.1 wrote may hold one that has the name of the mark itself.
    """
    drafts = [folder / _READY, *folder.glob(f"{_DRAFT}-*")]
    return [d for d in drafts if (d / _READY).is_file() and (d / MANIFEST).is_file()]


def _finish_moves(folder: Path) -> None:
    for draft in _ready_drafts(folder):
        try:
            _finish_move(draft, folder)
        except Busy as error:
            raise InputError(
                f"{error} The new results are safe, but some are still in {draft}. The next "
                "command on this folder moves them in."
            ) from None
        # Without its manifest a draft is spent, so what cannot be removed yet does no harm.
        shutil.rmtree(draft, ignore_errors=True)
    shutil.rmtree(folder / _READY, ignore_errors=True)


def _finish_move(draft: Path, folder: Path) -> None:
    listed = _listing(folder)
    for name in json.loads((draft / _READY).read_text(encoding="utf-8")):
        if name in listed:
            _remove(folder / name)
            with suppress(OSError):  # the subfolder holds other files
                if "/" in name:
                    (folder / name).parent.rmdir()
    for name in sorted(set(_files(draft)) - {_READY}, key=lambda name: name == MANIFEST):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        _move(draft / name, folder / name)


def _files(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _listing(folder: Path) -> Listing:
    file = folder / MANIFEST
    if not file.exists():
        return {}
    try:
        manifest = json.loads(file.read_text(encoding="utf-8"))
        if manifest["format_version"] != FORMAT_VERSION:
            raise InputError(f"{file}: is from a newer release; upgrade bayes-stock")
        return {
            name: {**entry, "owner": str(entry["owner"])}
            for name, entry in manifest["files"].items()
            if _is_inside(name)
        }
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OSError):
        raise InputError(
            f"{file}: is damaged, or was not written by bayes-stock; choose another --out"
        ) from None


def _is_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return not (path.is_absolute() or ".." in path.parts or "\\" in name or ":" in name)


def _edit_mark(folder: Path, name: str) -> str | None:
    """A hash of the kinds of file that users edit in order to fit them again."""
    if name.endswith(".toml") or name.startswith("data/"):
        return hashlib.sha256((folder / name).read_bytes()).hexdigest()
    return None


def _check_unlocked(files: Iterable[Path]) -> None:
    """Windows will not replace a file that Excel has open."""
    for file in filter(Path.exists, files):
        if not os.access(file, os.W_OK):
            raise InputError(f"{file}: is read-only; make it writable, or choose another --out")
        patiently(partial(_try_opening, file), file)


def _try_opening(file: Path) -> None:
    file.open("r+b").close()


def _lock(folder: Path) -> AbstractContextManager[None]:
    key = hashlib.sha256(os.fsencode(Path.home()) + os.fsencode(folder.resolve())).hexdigest()
    file = Path(tempfile.gettempdir()) / f"bayes-stock-{key[:16]}.lock"
    return locked(file, f"writing to {folder}", _LOCK_SECONDS)


@contextmanager
def _saying_what_failed(folder: Path) -> Iterator[None]:
    try:
        yield
    except Busy as error:
        raise InputError(f"{error} Earlier results in {folder} are kept.") from error
    except OSError as error:
        raise InputError(
            f"{folder}: could not be written ({error.strerror or error}); free some space or "
            "choose another --out. Earlier results there are kept."
        ) from error
