import pandas as pd
import pytest

from bayes_stock.errors import InputError
from bayes_stock.scenario import Scenario

CATCH = pd.DataFrame({"year": range(2001, 2006), "trawl": [10, 30, 20, 50, 40]})


@pytest.mark.parametrize(
    ("key", "value"),
    [("interim_catch", True), ("catches", [100, False]), ("schedules", {"a": [True] * 10})],
)
def test_true_is_not_taken_for_a_number_in_a_list(key, value):
    with pytest.raises(InputError, match=f"projection.{key}: should be a number"):
        Scenario(data={"catch": CATCH}, projection={key: value})


def test_a_change_to_one_entry_of_data_keeps_the_settings_of_the_others(tmp_path):
    (file := tmp_path / "index.csv").write_text("year,cpue\n2001,4\n2002,999\n2003,3\n2004,2\n")
    scenario = Scenario(data={"catch": CATCH, "index": {"file": file, "missing": []}})
    changed = scenario.replace({"data.catch": CATCH.assign(trawl=5 * CATCH["trawl"])})
    assert changed.tables["index"].loc[2002, "cpue"] == 999
