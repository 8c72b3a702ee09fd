"""The settings of a run: the defaults, then the preset, then what the user gave."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError
from referencing import Registry
from referencing.jsonschema import DRAFT202012

from icualarms.errors import InputError, suggest
from icualarms.pipeline.location import workflow_root

DATA_KEYS = ("chartevents", "challenge2015", "mimic2")


def load_settings(overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    overrides = _typed(overrides or {})
    defaults = _read_yaml(workflow_root() / "config" / "config.yaml")
    settings = _merged(defaults, overrides)
    _validate(settings)
    simulated = not any(settings[key] for key in DATA_KEYS) and not settings["download"]["sets"]
    preset = settings["preset"] or ("quick" if simulated else "paper")
    settings = _merged(settings, settings["presets"][preset])
    # A whole copy of config.yaml repeats the paper's values, which must not undo the preset.
    if "presets" not in overrides:
        settings = _merged(settings, overrides)
    _validate(settings)
    _check_paths(settings)
    del settings["presets"]
    return settings | {"preset": preset, "simulated": simulated}


def _check_paths(settings: dict[str, Any]) -> None:
    for key in (*DATA_KEYS, "results"):
        if path := settings[key]:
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
    """Snakemake passes nested --config values as text, and a folder named 2024 as a number."""

    def parse(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): parse(item) for key, item in value.items()}
        if isinstance(value, list):
            return [parse(item) for item in value]
        if isinstance(value, str):
            for number in (int, float):
                try:
                    return number(value)
                except ValueError:
                    continue
            return {"true": True, "false": False, "null": None}.get(value.lower(), value)
        return value

    paths = {key for key in (*DATA_KEYS, "results") if overrides.get(key) is not None}
    return parse(overrides) | {key: os.path.expanduser(str(overrides[key])) for key in paths}  # noqa: PTH111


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
    if error.validator == "enum":
        choices = [str(choice) for choice in schema["enum"] if choice is not None]
        return (
            f"'{error.instance}' is no valid {'.'.join(path)}. "
            f"{suggest(str(error.instance), choices)}"
        )
    return f"{'.'.join(path)}: {error.message}."
