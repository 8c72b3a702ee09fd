"""A run's provenance without the places of its files, and the commands that repeat the run."""

import json
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import yaml

from icualarms.planning.settings import DATA_KEYS, PATH_KEYS, SET_KEYS

CONFIG_FILE = "run.yaml"
_LONGEST_OPTIONS = 600
_PASSWORD_IN_URL = re.compile(r'(https?://)[^/"\s]*@')
# Snakemake strips the quotes off a --config value and reads it as YAML, which alters other text.
_PLAIN_TEXT = re.compile(r"~?[\w/.]([^:#\n]*[\w/.)])?")


@dataclass(frozen=True)
class Provenance:
    """What the page shows of a run. `config_file` holds overrides that do not suit --config."""

    facts: dict[str, str]
    inputs: list[dict[str, Any]]
    packages: dict[str, str]
    settings: str
    options: list[str]
    config_file: str
    program: str

    def command(self, *targets: str) -> str:
        return shlex.join([*self.program.split(), "--cores", "2", *targets, *self.options])


def load_provenance(path: Path) -> Provenance:
    run = json.loads(_PASSWORD_IN_URL.sub(r"\1", path.read_text(encoding="utf-8")))
    # Null is the default wherever it is allowed, and --config would take it for a word.
    overrides = {key: value for key, value in run["command_config"].items() if value is not None}
    pairs = [f"{key}={_config_value(value)}" for key, value in overrides.items()]
    options, config_file = ["--config", *pairs] if pairs else [], ""
    texts = [value for value in overrides.values() if isinstance(value, str)]
    if len(" ".join(options)) > _LONGEST_OPTIONS or not all(map(_PLAIN_TEXT.fullmatch, texts)):
        options, config_file = ["--configfile", CONFIG_FILE], _as_yaml(overrides)

    settings = run["settings"]
    names: dict[str, Any] = {
        key: PurePath(settings[key]).name for key in (*DATA_KEYS, "results") if settings.get(key)
    }
    for kind in SET_KEYS:
        if settings.get(kind):
            names[kind] = {name: _without_folders(own) for name, own in settings[kind].items()}
    facts = {
        "Preset": run["preset"],
        "Seed": run["seed"],
        "Version": run["code"]["version"],
        "Commit": run["code"]["commit"] or "not known",
        "Code digest": run["code"]["digest"],
        "Python": run["python"],
    }
    inputs = [source | {"path": PurePath(source["path"]).name} for source in run["inputs"]]
    return Provenance(
        facts,
        inputs,
        run.get("imported") or run["packages"],
        _as_yaml(settings | names),
        options,
        config_file,
        run["program"],
    )


def _without_folders(entry: dict[str, Any]) -> dict[str, Any]:
    names: dict[str, Any] = {}
    for key in (*PATH_KEYS, "stays", "vocabulary"):
        if isinstance(entry.get(key), str):
            names[key] = PurePath(entry[key]).name
        elif isinstance(entry.get(key), list):
            names[key] = [PurePath(path).name for path in entry[key]]
    return entry | names


def _config_value(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _as_yaml(settings: Mapping[str, Any]) -> str:
    return yaml.safe_dump(settings, sort_keys=False, default_flow_style=None, allow_unicode=True)
