"""The settings of a run: the defaults, then the preset, then what the user gave."""

import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError
from referencing import Registry
from referencing.jsonschema import DRAFT202012

from icualarms.errors import InputError, suggest
from icualarms.runtime.paths import workflow_root

DATA_KEYS = ("chartevents", "challenge2015", "mimic2")
SET_KEYS = ("alarm_sets", "vital_sets", "alarm_logs")
PATH_KEYS = ("path", "labels", "patients")  # of a set


def load_settings(overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Return the checked settings, with `simulated` added, or raise an InputError."""
    overrides = _typed(overrides or {})
    settings = _merged(default_settings(), overrides)
    _validate(settings)
    given = any(settings[key] for key in (*DATA_KEYS, *SET_KEYS))
    simulated = not given and not settings["download"]["sets"]
    preset = settings["preset"] or ("quick" if simulated else "paper")
    settings = _merged(settings, settings["presets"][preset])
    # A whole copy of config.yaml repeats the paper's values, which must not undo the preset.
    if "presets" not in overrides:
        settings = _merged(settings, overrides)
    _validate(settings)
    _check_paths(settings)
    del settings["presets"]
    return settings | {"preset": preset, "simulated": simulated}


def default_settings() -> dict[str, Any]:
    return _read_yaml(workflow_root() / "config" / "config.yaml")


def without_paths(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the settings without any path, so that moving the results or data changes nothing."""
    sets = {
        kind: {
            name: entry | {key: None for key in PATH_KEYS if key in entry}
            for name, entry in settings.get(kind, {}).items()
        }
        for kind in SET_KEYS
    }
    return settings | dict.fromkeys((*DATA_KEYS, "results")) | sets


def changed_settings(settings: Mapping[str, Any], reference: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that differ from the reference's, under keys such as "forecast.lags"."""
    changed: dict[str, Any] = {}
    for key in {**settings, **reference}:
        value, usual = settings.get(key), reference.get(key)
        if isinstance(value, Mapping) and isinstance(usual, Mapping | None):
            below = changed_settings(value, usual or {})
            changed |= {f"{key}.{name}": item for name, item in below.items()}
        elif value != usual:
            changed[key] = value
    return changed


def _check_paths(settings: dict[str, Any]) -> None:
    paths = {key: settings[key] for key in (*DATA_KEYS, "results")}
    for kind in SET_KEYS:
        for name, entry in settings[kind].items():
            if kind != "alarm_logs" and name in DATA_KEYS and settings[name]:
                raise InputError(f"config: {name} is set twice, once under {kind}. Remove one.")
            paths[f"{kind}.{name}"] = entry["path"]
            for number, file in enumerate(entry.get("labels", []), 1):
                paths[f"{kind}.{name}.labels, entry {number}"] = file
            paths[f"{kind}.{name}.patients"] = entry.get("patients")
            if "patients" in entry and Path(entry["patients"]).is_dir():
                raise InputError(f"{entry['patients']}: patients must name a table, not a folder.")
    for key, path in paths.items():
        if path:
            if "{" in path or "}" in path:
                raise InputError(
                    f"{path}: Snakemake reads braces as wildcards. Rename it, or link to it."
                )
            if key != "results" and not Path(path).exists():
                raise InputError(f"{path}: no such file or folder (config key {key}).")


def _read_yaml(path: Path) -> dict[str, Any]:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return yaml.load(path.read_text(encoding="utf-8"), loader)


def _typed(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Give each override its proper type, and each set the form of a mapping.

    Snakemake passes nested --config values as text, and a folder named 2024 as a number.
    """

    def parse(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): parse(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [parse(item) for item in value]
        if isinstance(value, date):  # as YAML reads one without quotes
            return str(value)
        if isinstance(value, str):
            for number in (int, float):
                try:
                    return number(value)
                except ValueError:
                    continue
            return {"true": True, "false": False, "null": None}.get(value.lower(), value)
        return value

    def as_path(value: Any) -> str:
        return os.path.expanduser(str(value))  # noqa: PTH111

    def as_set(given: Any) -> dict[str, Any]:
        entry = given if isinstance(given, Mapping) else {"path": given}
        # A column may be named 1, nan or true.
        names = {key: entry[key] for key in ("columns", "codes", "priorities") if key in entry}
        paths = {key: as_path(entry[key]) for key in PATH_KEYS if entry.get(key) is not None}
        if "labels" in paths:  # one file, or a list of them
            files = entry["labels"] if isinstance(entry["labels"], list) else [entry["labels"]]
            return parse(entry) | paths | {"labels": [as_path(file) for file in files]}
        return parse(entry) | names | paths

    typed = parse(overrides)
    for key, value in overrides.items():
        if key in (*DATA_KEYS, "results") and value is not None:
            typed[key] = as_path(value)
        elif key in SET_KEYS and isinstance(value, Mapping | None):
            sets = (value or {}).items()
            typed[key] = {str(name): as_set(entry) for name, entry in sets if entry is not None}
    return typed


def _merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in overrides.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merged(base[key], value) if nested else value
    return merged


def _validate(settings: dict[str, Any]) -> None:
    schemas = {
        path.name: DRAFT202012.create_resource(_read_yaml(path))
        for path in (workflow_root() / "workflow" / "schemas").glob("*.yaml")
    }
    registry: Registry = Registry().with_resources(schemas.items())
    validator = Draft202012Validator(schemas["config.schema.yaml"].contents, registry=registry)
    # A misspelt key often causes the other errors, so it is reported first.
    errors = sorted(validator.iter_errors(settings), key=lambda error: error.validator)
    if errors:
        raise InputError(f"config: {_explain(errors[0])}")


def _explain(error: ValidationError) -> str:
    path = [part for part in error.absolute_path if isinstance(part, str)]
    schema: Any = error.schema
    if error.validator == "additionalProperties":
        known = schema["properties"]
        given: Any = error.instance
        unknown = next(key for key in given if key not in known)
        return f"unknown key '{'.'.join([*path, unknown])}'. {suggest(unknown, known)}"
    if "propertyNames" in error.absolute_schema_path:
        return (
            f"'{error.instance}' is no valid name under {'.'.join(path)}. Use letters and digits."
        )
    if error.validator == "enum":
        choices = [str(choice) for choice in schema["enum"] if choice is not None]
        return (
            f"'{error.instance}' is no valid {'.'.join(path)}. "
            f"{suggest(str(error.instance), choices)}"
        )
    return f"{'.'.join(path)}: {error.message}."
