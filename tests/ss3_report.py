"""Tables of Stock Synthesis's own reports, which give the age-structured tests their expectations.

report = read_report(shared / "reference/ss3/simple/expected")
report.derived["SSB_MSY"]; report.time_series.loc[2001, "SpawnBio"]; report.numbers_at_age()
"""

import gzip
import re
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd

MODELS = ("indian-ocean-blue-shark", "north-atlantic-mako", "south-atlantic-albacore", "simple")
_HEADING = re.compile(r"^(\S+) report:\d+")


def _lines(folder, name):
    plain = folder / name
    raw = (
        plain.read_bytes()
        if plain.exists()
        else gzip.decompress((folder / f"{name}.gz").read_bytes())
    )
    return raw.decode("latin-1").splitlines()


def _table(lines, header):
    """The rows under the first line whose words start with `header`, up to a blank or a comment."""
    words = header.split()
    start = next(i for i, line in enumerate(lines) if line.split()[: len(words)] == words)
    names = lines[start].split()
    rows = []
    for line in lines[start + 1 :]:
        if not line.strip() or line.startswith("#"):
            break
        rows.append((line.split() + [None] * len(names))[: len(names)])
    columns = []
    for _, column in pd.DataFrame(rows, dtype=object).items():
        column = column.where(~column.isin(["_", "NA"]))
        numbers = pd.to_numeric(column, errors="coerce")
        columns.append(numbers if numbers.notna().sum() * 2 >= column.notna().sum() else column)
    return pd.concat(columns, axis=1).set_axis(names, axis=1)


def _after(frame, column):
    return frame.iloc[:, list(frame.columns).index(column) + 1 :].to_numpy(float)


@dataclass(frozen=True)
class Report:
    """Report.sso and CompReport.sso of one run. Fleets and sexes are numbered from 1, as there."""

    folder: Path

    @cached_property
    def sections(self):
        found, current = {}, []
        for line in _lines(self.folder, "Report.sso"):
            if match := _HEADING.match(line):
                current = found.setdefault(match[1], [])
            current.append(line)
        return found

    def table(self, section, header):
        """Any table: `header` is the first word or words of its row of column names."""
        return _table(self.sections[section], header)

    @cached_property
    def _derived(self):
        return self.table("DERIVED_QUANTITIES", "Label Value").set_index("Label")

    @property
    def derived(self):
        """DERIVED_QUANTITIES by label: SSB_Virgin, SSB_MSY, Dead_Catch_MSY, annF_MSY, F_2001..."""
        return self._derived["Value"]

    @property
    def derived_sd(self):
        return self._derived["StdDev"]

    @cached_property
    def parameters(self):
        return self.table("PARAMETERS", "Num Label").set_index("Label")

    @cached_property
    def likelihood(self):
        """Weighted totals by component: TOTAL, Survey, Length_comp, Recruitment..."""
        return self.table("LIKELIHOOD", "Component").set_index("Component")["logL*Lambda"]

    def fleet_likelihood(self, row):
        """One row of the table by fleet (Surv_like, Surv_lambda, Length_like...), or None."""
        for line in self.sections["LIKELIHOOD"]:
            if line.startswith(f"{row}:"):
                return np.array(line.split()[2:], dtype=float)
        return None

    @cached_property
    def time_series(self):
        """TIME_SERIES by year, with the eras VIRG, INIT, TIME and FORE."""
        return self.table("TIME_SERIES", "Area Yr").set_index("Yr")

    @property
    def years(self):
        return self.time_series.query("Era == 'TIME'").index.to_numpy(int)

    @cached_property
    def biology_at_age(self):
        """Len_Beg, Len_Mid, SD_Beg, Wt_Beg, Wt_Mid, M, Mat*Fecund..., a row a sex and age."""
        return self.table("Biology_at_age_in_endyr", "Seas Morph")

    @property
    def sexes(self):
        return self.biology_at_age["Sex"].nunique()

    def at_age(self, column):
        """A column of `biology_at_age` as (sex, age)."""
        return self.biology_at_age[column].to_numpy(float).reshape(self.sexes, -1)

    def numbers_at_age(self, era="TIME"):
        """Numbers at the start of each year of an era, as (year, sex, age)."""
        frame = self.table("NUMBERS_AT_AGE", "Area Bio_Pattern")
        frame = frame[(frame["Beg/Mid"] == "B") & (frame["Era"] == era)].sort_values(["Yr", "Sex"])
        values = _after(frame, "Era")
        return values.reshape(-1, self.sexes, values.shape[1])

    def length_selectivity(self):
        """In the last year, as (fleet, sex, length)."""
        return self._selectivity(self.table("LEN_SELEX", "Factor Fleet"), "Lsel")

    def age_selectivity(self, factor="Asel2"):
        """(fleet, sex, age): "Asel" by age alone, "Asel2" with length's share, or "bodywt"."""
        return self._selectivity(self.table("AGE_SELEX", "Factor Fleet"), factor)

    def _selectivity(self, frame, factor):
        frame = frame[(frame["Factor"] == factor) & (frame["Yr"] <= self.years[-1])]
        frame = frame.sort_values("Yr").drop_duplicates(["Fleet", "Sex"], keep="last")
        values = _after(frame.sort_values(["Fleet", "Sex"]), "Label")
        return values.reshape(-1, self.sexes, values.shape[1])

    @cached_property
    def indices(self):
        """INDEX_2: Fleet_name, Yr, Vuln_bio, Obs, Exp, Calc_Q, SE, Use..."""
        return self.table("INDEX_2", "Fleet Fleet_name")

    @cached_property
    def compositions(self):
        """CompReport's database: Yr, Fleet, Kind (LEN, AGE, L@A), Sex, Bin, Obs, Exp..."""
        frame = _table(_lines(self.folder, "CompReport.sso"), "Yr Month")
        return frame[frame["Bin"].notna()]


@cache
def read_report(folder):
    """The reports in `folder`, plain or gzipped."""
    return Report(Path(folder))
