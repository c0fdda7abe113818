"""Where a model's files are."""

from pathlib import Path

from bayes_stock.errors import InputError
from bayes_stock.ss3.cursor import Cursor, Findings, find_file
from bayes_stock.ss3.par import ParFile, read_par, read_profile_values


class Files:
    """Finds a model's files, and remembers those that were read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.findings = Findings()
        self.opened: list[Path] = []

    def open(self, name: str, role: str, *written_back: str) -> Cursor:
        """The file `name` or, failing that, the copy that SS3 writes back after a run."""
        if not self.folder.is_dir():
            raise InputError(
                f"{self.folder}: this is not a folder. Give the folder that contains starter.ss."
            )
        path = find_file(self.folder, name)
        if path is None and (path := find_file(self.folder, *written_back)):
            self.findings.notices.append(f"There is no {name}, so {path.name} is read.")
        if path is None:
            named = role in ("data", "control")
            fix = "Add it, or correct its name in starter.ss." if named else "Add it."
            place = self.findings.places.get(f"{role} file", self.folder)
            raise InputError(f"{place}: the {role} file, {name[:200]}, is not here. {fix}")
        self.opened.append(path)
        return Cursor(path, self.findings)

    def par(self, required: bool) -> ParFile | None:
        path = find_file(self.folder, "ss3.par", "ss.par")
        others = [p for p in self.folder.iterdir() if p.suffix.lower() == ".par" and p.is_file()]
        path = path or (others[0] if len(others) == 1 else None)
        if path is not None:
            self.opened.append(path)
            self.findings.notices.append(
                f"The starting and fixed values are taken from {path.name}."
            )
            return read_par(path)
        if required:
            raise InputError(
                f"{self.folder}: there is no ss3.par or ss.par to take values from. Run SS3 in "
                "this folder, or copy its .par file here."
            )
        self.findings.notices.append(
            "The starter file asks for values from a .par file, but there is none. The values of "
            "the control file are used instead."
        )
        return None

    def profile_values(self) -> list[float]:
        if find_file(self.folder, "profilevalues.ss") is None:
            return []
        counted = find_file(self.folder, "runnumber.ss")
        runs = self.open("runnumber.ss", "run number") if counted else None
        return read_profile_values(self.open("profilevalues.ss", "profile"), runs)

    def forget(self) -> None:
        """Before the files are read again."""
        for found in (self.opened, self.findings.faults, self.findings.notices):
            found.clear()
