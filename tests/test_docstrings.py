"""Every public name is described in full and is in the reference, and its example runs."""

import doctest
import inspect
import re
import shlex
import shutil

import matplotlib.pyplot as plt
import pytest

import bayes_stock as bs
from bayes_stock.age.details import details
from bayes_stock.api.analyses import BandsFit, CatchLimits, Demography, GrowthFit
from bayes_stock.cli import main
from bayes_stock.ensemble.comparison import Comparison
from bayes_stock.ensemble.design import Grid
from tests.conftest import ROOT
from tests.test_package import blocks

# Public functions return these, although `__all__` does not name them.
RETURNED = (BandsFit, CatchLimits, Comparison, Demography, Grid, GrowthFit)

# Methods without an underscore that only the package calls. Any other needs a full docstring.
INTERNAL = {
    "Assessment": "centre",
    "BandsFit": "write",
    "CatchLimits": "write",
    "Demography": "fragments write",
    "Ensemble": "leading_axis",
    "GrowthFit": "centimetres curve fragments growth_table ogive posterior write write_posterior",
    "Projections": "paths",
    "Scenario": "resolved unchecked with_notices",
}


def public():
    exported = {name: getattr(bs, name) for name in bs.__all__} | {"details": details}
    for name, thing in (exported | {kind.__name__: kind for kind in RETURNED}).items():
        if inspect.ismodule(thing):
            yield from ((f"{name}.{member}", getattr(thing, member)) for member in thing.__all__)
            continue
        yield name, thing
        if inspect.isclass(thing):
            for member, method in inspect.getmembers(thing, inspect.isfunction):
                if not member.startswith("_") and member not in INTERNAL.get(name, "").split():
                    yield f"{name}.{member}", method


PUBLIC = dict(public())


def sections(thing):
    """The sections of a NumPy-style docstring, by title."""
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(section):
    """The names in a section that have an indented description under them."""
    return re.findall(r"^\**([\w.]+).*\n    \S", section, flags=re.MULTILINE)


def omissions(thing):
    found = sections(thing)
    # Users construct these two classes. The others are results, with attributes to describe.
    if inspect.isfunction(thing) or thing in (bs.Scenario, bs.InputError):
        arguments = [name for name in inspect.signature(thing).parameters if name != "self"]
        if described(found.get("Parameters", "")) != arguments:
            yield "Parameters"
    result = "Attributes" if inspect.isclass(thing) else "Returns"
    if not described(found.get(result, "")):
        yield result
    if ">>>" not in found.get("Examples", "") or "+SKIP" in found["Examples"]:
        yield "Examples"


def test_every_public_name_has_its_parameters_its_result_and_an_example():
    assert {name: gaps for name, thing in PUBLIC.items() if (gaps := list(omissions(thing)))} == {}


def test_an_incomplete_docstring_is_found():
    def function(first, second):
        """Parameters
        ----------
        first
            The second is not described.

        Examples
        --------
        >>> function(1, 2)  # doctest: +SKIP
        """

    assert list(omissions(function)) == ["Parameters", "Returns", "Examples"]


def test_every_public_name_is_in_the_reference():
    pages = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    listed = re.findall(r"^\.\. auto\w+:: bayes_stock\.(?:\w+\.)*(\w+)", pages, flags=re.MULTILINE)
    assert {name.partition(".")[0] for name in PUBLIC} <= set(listed)


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """The folder and the names that docs/api.md sets up for the examples."""
    folder, names = tmp_path_factory.mktemp("examples"), {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for command in "".join(blocks("docs/api.md", "sh")).splitlines():
            with pytest.raises(SystemExit, match=r"^0$"):
                main(shlex.split(command)[1:])
        exec("".join(blocks("docs/api.md", "python")), names)
    return folder, names


@pytest.mark.examples
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, prepared, monkeypatch, request):
    folder, names = prepared
    monkeypatch.chdir(folder)
    text = PUBLIC[name].__doc__
    if "my-ss3-run" in text:
        for part in ("model", "expected"):
            source = request.getfixturevalue("shared") / "reference" / "ss3" / "simple" / part
            shutil.copytree(source, "my-ss3-run", copy_function=shutil.copyfile, dirs_exist_ok=True)
    example = doctest.DocTestParser().get_doctest(text, dict(names), name, None, 0)
    said = []
    result = doctest.DocTestRunner(verbose=False).run(example, out=said.append)
    plt.close("all")
    assert result.attempted
    assert not result.failed, "".join(said)
