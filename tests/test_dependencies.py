"""What is imported is declared, and the private parts of libraries are as the code expects."""

import ast
import inspect
import pkgutil
import sys
import tomllib
from importlib.metadata import packages_distributions

import numba
import numpy as np
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.conftest import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
DECLARED = {canonicalize_name(r.name): r for r in map(Requirement, PROJECT["dependencies"])}

# Each private part, the arguments that it is given by position or by name, and what uses it.
PRIVATE = [
    ("numba.core.caching:IndexDataCacheFile.save", "self key data", "autodiff/fallback.py"),
    ("numba.core.event:install_listener", "kind listener", "autodiff/caching.py"),
    ("numba.core.cgutils:gep", "builder ptr", "autodiff/tape/foreign.py"),
    ("numba.core.cgutils:raw_memcpy", "builder dst src count itemsize", "autodiff/tape/foreign.py"),
    (
        "numba.core.callconv:CPUCallConv.call_function",
        "self builder callee resty argtys args",
        "autodiff/tape/foreign.py",
    ),
    ("numba.core.codegen:JITCodeLibrary.get_pointer_to_function", "self name", "autodiff/tape"),
    ("llvmlite.ir:IRBuilder.atomic_rmw", "self op ptr val ordering", "autodiff/native.py"),
    ("pytensor.link.numba.cache:NUMBA_CACHE_PATH", "", "autodiff/fallback.py"),
    (
        "pytensor.link.numba.cache:compile_numba_function_src",
        "src function_name global_env cache_key",
        "autodiff/fallback.py",
    ),
    ("pytensor.link.numba.dispatch.basic:numba_funcify_FunctionGraph", "fgraph", "autodiff"),
    ("pytensor.link.numba.dispatch.basic:register_funcify_and_cache_key", "", "age/dynamics"),
    ("pytensor.tensor.subtensor:unflatten_index_variables", "", "autodiff/tape/tracing.py"),
    ("pymc.logprob.utils:local_remove_check_parameter", "", "autodiff/compiled.py"),
    (
        "pymc.logprob.basic:transformed_conditional_logp",
        "rvs rvs_to_values rvs_to_transforms jacobian",
        "autodiff/tape/stabilised.py",
    ),
    ("pymc.logprob.abstract:_logprob", "op values", "autodiff/random.py"),
    ("pymc.distributions.distribution:_support_point", "op rv", "autodiff/random.py"),
    ("pytensor.link.numba.dispatch.basic:generate_fallback_impl", "op node", "autodiff/random.py"),
    (
        "pymc.model.core:Model.make_obs_var",
        "self rv_var data dims default_transform transform total_size",
        "family/generative.py",
    ),
    ("pymc.pytensorf:rewrite_pregrad", "", "autodiff/fallback.py"),
    (
        "pymc.initial_point:make_initial_point_expression",
        "free_rvs rvs_to_transforms initval_strategies jitter_rvs return_transformed",
        "autodiff/compiled.py",
    ),
]


def imported():
    for file in (ROOT / "bayes_stock").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_imported_library_is_declared():
    owners = packages_distributions()
    libraries = set(imported()) - sys.stdlib_module_names - {"bayes_stock"}
    assert "llvmlite" in libraries
    undeclared = [
        name
        for name in libraries
        if not DECLARED.keys() & map(canonicalize_name, owners.get(name, [name]))
    ]
    assert not undeclared, "add these to the dependencies in pyproject.toml"


@pytest.mark.parametrize(("name", "arguments", "user"), PRIVATE, ids=[row[0] for row in PRIVATE])
def test_a_private_part_is_as_expected_and_its_library_has_an_upper_bound(name, arguments, user):
    changed = f"{name} has changed; adapt bayes_stock/{user} before raising the upper bound"
    try:
        part = pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        pytest.fail(changed)
    if expected := arguments.split():
        assert [a for a in inspect.signature(part).parameters if a in expected] == expected, changed
    bounds = DECLARED[name.partition(".")[0]].specifier
    assert any(bound.operator == "<" for bound in bounds)


def test_numba_can_compile_without_counting_references():
    from bayes_stock.autodiff.native import called

    with pytest.raises(Exception, match="NRT"):
        called(lambda size: np.zeros(size).sum()).compile((numba.int64,))


def test_numba_caches_through_the_method_that_is_locked_and_by_qualified_name(
    tmp_path, monkeypatch
):
    from numba.core.caching import IndexDataCacheFile

    from bayes_stock.autodiff import fallback

    def double(x):
        return 2 * x

    double.__qualname__ = "double_with_a_key"
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    locks, locked, save = [], fallback.locked, IndexDataCacheFile.save
    monkeypatch.setattr(fallback, "NUMBA_CACHE_PATH", tmp_path)
    monkeypatch.setattr(fallback, "locked", lambda *given: locks.append(given[0]) or locked(*given))
    with fallback._compiling("key"):
        assert numba.njit(cache=True)(double)(2) == 4
    assert IndexDataCacheFile.save is save
    assert [lock.stem for lock in locks] == ["key", "index"], "adapt autodiff/fallback.py"
    assert list(tmp_path.rglob("*double_with_a_key*.nbi")), "adapt autodiff/caching.py"
