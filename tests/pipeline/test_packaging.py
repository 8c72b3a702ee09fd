import re
import subprocess
import sys
import tomllib

import pandas as pd
import yaml

from icualarms.runtime.paths import workflow_root

ROOT = workflow_root()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_pins_every_dependency_as_pip_does():
    pins = yaml.safe_load((ROOT / "envs" / "environment.yaml").read_text())["dependencies"][-1][
        "pip"
    ]
    assert set(pins) <= set((ROOT / "envs" / "constraints.txt").read_text().splitlines())
    assert {pin.split("==")[0] for pin in pins} == {
        re.split("[<>=]", line)[0] for line in PROJECT["dependencies"]
    }


def test_planning_needs_only_what_snakemake_brings(tmp_path):
    """As with --sdm conda from an environment that holds nothing else."""
    rules = "".join(file.read_text() for file in ROOT.glob("workflow/rules/*.smk"))
    modules = set(re.findall(r"^from (icualarms\S+) import", rules, re.M))
    brought = ("snakemake", "jinja2", "jsonschema", "pydantic", "pygments", "pyyaml", "tqdm")
    absent = [re.split("[<>=]", line)[0] for line in PROJECT["dependencies"]]
    absent = [
        "sklearn",
        "python_calamine",
        *(name for name in absent if not name.startswith(brought)),
    ]
    table = pd.DataFrame({"stay_id": [1], "time": [0], "hr": [80]})
    table.to_parquet(tmp_path / "a.parquet")
    table.to_csv(tmp_path / "b.csv.gz")
    code = (
        f"import sys, pathlib; sys.modules.update(dict.fromkeys({absent}))\n"
        f"import {', '.join(modules)}\n"
        "print(len(icualarms.sources.vitals.discovery.vital_files(pathlib.Path(sys.argv[1]))))"
    )
    done = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, text=True)
    assert done.stdout == "2\n", done.stderr


def test_the_citation_has_the_packages_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]


def test_the_manuals_links_lead_to_files_and_headings():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("[cr]*/README.md")]
    broken = []
    for page in pages:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert not broken


def test_the_manuals_contents_list_every_page():
    listed = re.findall(r"^\| \[.+?\]\(([\w-]+\.md)\)", (ROOT / "docs/README.md").read_text(), re.M)
    assert {*listed, "README.md"} == {page.name for page in ROOT.glob("docs/*.md")}


def test_the_start_shows_a_model_that_the_workflow_test_runs():
    (model,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/start-model.md").read_text(), re.S)
    assert model in (ROOT / "docs/adding-a-model.md").read_text()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
