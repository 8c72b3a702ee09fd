"""The names that `icualarms` offers: their import, their docstrings and their examples."""

import doctest
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys

import pandas as pd
import pytest

import icualarms
from icualarms.runtime.paths import workflow_root
from icualarms.sources.simulation.waveforms import simulate_strip
from icualarms.sources.waveforms.store import write_strips

CONSTANTS = [name for name in icualarms.__all__ if name.isupper()]
CALLABLES = [name for name in icualarms.__all__ if name not in CONSTANTS]
# The paths that earlier manuals gave. Programs use them, so none may go.
MODULE_PATHS = {
    "triage.apply": ["triage_records"],
    "forecast.schedule": ["schedule_tasks"],
    "errors": ["InputError"],
    "forecast.windows": ["Windows", "margin"],
    "forecast.predictions": ["Forecast"],
    "sources.waveforms.strip": ["Strip", "ALARM_TYPES", "channel_kind"],
    "sources.waveforms.cleaning": ["fill_gaps", "is_flat", "resample"],
    "training": ["make_trainer"],
    "sources.waveforms.store": ["load_alarms", "load_strips"],
    "forecast.preparation.in_memory": ["prepare_tables"],
    "forecast.arima": ["fit_windows", "forecast_next", "OUTCOMES"],
}


def test_importing_the_package_loads_no_library():
    code = (
        "import sys; before = set(sys.modules); import icualarms; dir(icualarms)\n"
        "loaded = {name.split('.')[0] for name in set(sys.modules) - before}\n"
        "print(*loaded - sys.stdlib_module_names)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "icualarms\n"


@pytest.mark.parametrize("module", MODULE_PATHS)
def test_a_module_path_gives_the_same_object(module):
    for name in MODULE_PATHS[module]:
        found = getattr(importlib.import_module(f"icualarms.{module}"), name)
        assert found is getattr(icualarms, name)


def test_no_submodule_hides_a_public_name():
    submodules = {module.name for module in pkgutil.iter_modules(icualarms.__path__)}
    assert not submodules & set(icualarms.__all__)


def test_the_version_and_an_unknown_name():
    assert (
        f'version = "{icualarms.__version__}"' in (workflow_root() / "pyproject.toml").read_text()
    )
    with pytest.raises(AttributeError, match="no attribute 'triage_record'"):
        _ = icualarms.triage_record


def test_the_manual_lists_exactly_the_public_names():
    cells = re.findall(r"^\| (`.*?) \|", (workflow_root() / "docs/python.md").read_text(), re.M)
    assert set(re.findall(r"`(\w+)`", " ".join(cells))) == set(icualarms.__all__)


@pytest.mark.parametrize("name", CALLABLES)
def test_the_docstring_gives_parameters_results_and_errors(name):
    offered = getattr(icualarms, name)
    summary, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(offered), flags=re.M)
    sections = dict(zip(rest[::2], rest[1::2], strict=True))
    assert summary.strip()
    assert "Examples" in sections
    if offered is icualarms.InputError:
        return
    described = sections.get("Parameters", "") + sections.get("Attributes", "")
    headings = " ".join(re.findall(r"^([^\s:][^:\n]*)", described, re.M))
    assert set(inspect.signature(offered).parameters) <= set(re.findall(r"\w+", headings))
    if not inspect.isclass(offered):
        assert sections.keys() & {"Returns", "Yields"}
        if re.search(r"\braise |\bPath\b", inspect.getsource(offered)):
            assert "Raises" in sections


@pytest.fixture(scope="module")
def folder_with_results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    prepared = folder / "results/waveforms/challenge2015"
    prepared.mkdir(parents=True)
    pd.DataFrame({"alarm_id": [0], "alarm_type": ["ASY"]}).to_parquet(prepared / "alarms.parquet")
    write_strips(prepared / "strips.npz", [simulate_strip("ASY", True, seed=0)])
    return folder


@pytest.mark.parametrize("name", CALLABLES)
def test_the_example_runs(name, folder_with_results, monkeypatch):
    monkeypatch.chdir(folder_with_results)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(getattr(icualarms, name), name, globs={}):
        runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0
