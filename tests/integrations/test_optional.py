import sys
from importlib import import_module

import pytest

from tests.test_examples import run


@pytest.mark.parametrize(("extra", "package"), [("gest", "gest_api"), ("optuna", "optuna")])
def test_a_missing_extra_is_named(extra, package, monkeypatch):
    module = f"asktell_mm.integrations.{extra}"
    monkeypatch.delitem(sys.modules, module, raising=False)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ModuleNotFoundError, match=rf'pip install "\.\[{extra}\]"'):
        import_module(module)


@pytest.mark.long
def test_the_pymoo_example_finds_all_nine_sets(tmp_path):
    assert "in 9 niches" in run("pymoo_problem.py", tmp_path)
