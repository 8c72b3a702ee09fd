import re
import tomllib

import yaml

from icualarms.pipeline.location import workflow_root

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


def test_the_citation_has_the_packages_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]
