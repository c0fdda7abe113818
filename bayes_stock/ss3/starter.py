"""The starter file."""

from dataclasses import dataclass
from typing import Any

from bayes_stock.ss3.cursor import Cursor

F_UNITS = {
    0: "exploitation",
    1: "exploitation",
    2: "exploitation-numbers",
    3: "apical",
    4: "mean",
    5: "mean-unweighted",
}


@dataclass(frozen=True)
class Starter:
    data_file: str
    control_file: str
    use_par: bool
    all_priors: bool
    soft_bounds: bool
    last_phase: int | None
    peel: int
    summary_age: int
    f_unit: str
    f_ages: tuple[int, ...]
    first_year_curve: bool  # whether the stock-recruit curve keeps the first year's biology
    depletion_basis: int
    depletion_share: float
    spr_basis: int
    f_basis: int

    @property
    def target_from_virgin(self) -> bool:
        """Whether the biomass target is a share of B0, and not of the benchmark B0."""
        return self.depletion_basis == 1 and self.first_year_curve

    def fishing(self, max_age: int) -> dict[str, Any]:
        """The keys of `[fishing]` that say how F is reported."""
        if not self.f_ages:
            return {"unit": self.f_unit}
        oldest = max_age - 2  # SS3 finds F from survival, which the plus group obscures
        ages = [age if 0 <= age <= oldest else oldest for age in self.f_ages]
        return {"unit": self.f_unit, "ages": ages}


def read_starter(file: Cursor) -> Starter:
    data_file = file.word("the data file's name")
    file.findings.places["data file"] = file.place()
    control_file = file.word("the control file's name")
    file.findings.places["control file"] = file.place()
    use_par = file.integer("the source of starting values") != 0
    file.number("the display detail")
    if file.integer("the report detail") == 3:
        while file.number("the list of reports") != -999:
            pass
    file.numbers(3, "the switches for echoinput, ParmTrace and CumReport")
    all_priors = file.integer("the switch for priors on fixed parameters") > 0
    soft_bounds = file.integer("the switch for soft bounds") > 0
    file.number("the number of data files to write")
    last_phase = file.integer("the last phase of estimation")
    if last_phase <= 0:
        file.notice(
            "estimation is turned off here, but we still estimate every parameter that has a phase "
            "in the control file. To estimate nothing, use --method initial."
        )
    file.numbers(2, "the MCMC burn-in and thinning")
    if file.number("the jitter") > 0:
        file.notice(
            "the jitter is ignored here. To refit from jittered starting values, run `diagnose "
            "--only jitter`."
        )
    file.numbers(2, "the years with standard errors")
    file.numbers(file.count("the number of further years with standard errors"), "those years")
    file.number("the convergence criterion")
    peel = max(-file.integer("the retrospective year", -2000), 0)
    file.findings.places["fitting.last_observed_year."] = file.place()
    summary_age = file.integer("the youngest age of summary biomass", 0, 1000)
    depletion_basis = _reporting_basis(file, "the depletion basis")
    depletion_share, spr_basis = file.numbers(2, "the depletion fraction and the SPR basis")
    unit = file.integer("the unit of F", 0, 5)
    f_ages = tuple(file.integer("the ages for mean F") for _ in range(2 if unit >= 4 else 0))
    f_basis = _reporting_basis(file, "the basis of F")
    last_settings = _read_to_version(file)
    return Starter(
        data_file=data_file,
        control_file=control_file,
        use_par=use_par,
        all_priors=all_priors,
        soft_bounds=soft_bounds,
        last_phase=last_phase if last_phase > 0 else None,
        peel=peel,
        summary_age=summary_age,
        f_unit=F_UNITS[unit],
        f_ages=f_ages,
        first_year_curve=any(map(int, last_settings[3:])),
        depletion_basis=depletion_basis,
        depletion_share=depletion_share,
        spr_basis=int(spr_basis),
        f_basis=f_basis,
    )


def _reporting_basis(file: Cursor, what: str) -> int:
    basis = file.number(what)
    if basis > 10 or basis != int(basis):
        file.notice(
            f"{what} asks for logarithms or running means. We report the plain ratio of each year "
            "instead."
        )
    return int(basis) % 10


def _read_to_version(file: Cursor) -> list[float]:
    """Releases differ in how many settings precede the 3.30. Only a fourth moves a result."""
    settings: list[float] = []
    for position in range(5):
        value = file.number("the closing 3.30")
        if value == 3.3:
            return settings
        settings.append(value)
        if value == 999 and position in (0, 1):
            raise file.error(
                "not supported: Stock Synthesis version 3.24 (the file closes with 999, not 3.30). "
                "Convert the model to 3.30 with ss_trans."
            )
    raise file.error("expected the closing 3.30. A value is missing or extra somewhere above.")
