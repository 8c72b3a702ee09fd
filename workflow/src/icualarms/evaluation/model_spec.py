"""The models that a config names, built in or the user's own. Light: the Snakefile imports it."""

import hashlib
import importlib
import inspect
import json
import re
import sys
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import Any

from icualarms.errors import InputError, suggest

_ADDRESS = re.compile(r"(?P<place>.+):(?P<name>[A-Za-z_]\w*)")


@dataclass(frozen=True)
class ModelSpec:
    """One model with one value for each setting.

    `name` is a built-in id or the class's name, and `place` the file or module of a user's class.
    `varied` names the settings that were given as a list, and so tell it from its siblings.
    """

    name: str
    place: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    varied: tuple[str, ...] = ()

    @property
    def id(self) -> str:
        """The name in tables and messages: `MyNet`, or `MyNet(width=32)`."""
        values = ", ".join(f"{name}={self.settings[name]}" for name in self.varied)
        return f"{self.name}({values})" if values else self.name

    @property
    def key(self) -> str:
        """The name in paths and wildcards. It holds only letters, digits, `_` and `-`."""
        if not self.varied:
            return self.name
        values = json.dumps([[name, self.settings[name]] for name in self.varied])
        readable = re.sub(r"[^A-Za-z0-9_]+", "-", self.id)[:60].rstrip("-")
        return f"{readable}-{hashlib.sha256(values.encode()).hexdigest()[:6]}"

    def build(self, **offered: Any) -> Any:
        """Create an instance of a user's class, passing those of `offered` that it names."""
        model = self._find_class()
        parameters = inspect.signature(model).parameters
        arguments = {name: offered[name] for name in offered if name in parameters} | self.settings
        try:
            inspect.signature(model).bind(**arguments)
        except TypeError as error:
            raise InputError(
                f"model {self.id}: its settings under per_model do not fit the class ({error})."
            ) from None
        return model(**arguments)

    def _find_class(self) -> type:
        try:
            module = _import(str(self.place))
        except (ImportError, SyntaxError) as error:
            raise InputError(f"model {self.id}: cannot import {self.place} ({error}).") from None
        classes = {name: item for name, item in vars(module).items() if inspect.isclass(item)}
        model = getattr(module, self.name, None)
        if not inspect.isclass(model):
            hint = suggest(self.name, classes) if classes else ""
            raise InputError(f"model {self.id}: {self.place} has no such class. {hint}".strip())
        for method in ("fit", "predict"):
            if not callable(getattr(model, method, None)):
                raise InputError(f"model {self.id}: the class in {self.place} has no {method}().")
        return model


def model_specs(
    study: str,
    names: Iterable[str],
    per_model: Mapping[str, Mapping[str, Any]],
    built_in: Collection[str],
    whole_lists: Collection[str] = (),
) -> dict[str, ModelSpec]:
    """Return the configured models by key.

    A setting that is a list gives a model for each value, except in the models of `whole_lists`.
    """
    places: dict[str, str | None] = {}
    for given in names:
        name, place = _split(study, given, built_in)
        if places.setdefault(name, place) != place:
            raise InputError(f"config: two {study} models are named '{name}'. Rename one class.")
    for name in per_model:
        if name not in places and name not in built_in:
            known = [*places, *built_in]
            raise InputError(f"config: unknown {study} model '{name}'. {suggest(name, known)}")
    found = {}
    for name, place in places.items():
        settings = dict(per_model.get(name, {}))
        lists = {
            setting: values
            for setting, values in settings.items()
            if isinstance(values, list) and values and name not in whole_lists
        }
        for values in product(*lists.values()):
            chosen = settings | dict(zip(lists, values, strict=True))
            spec = ModelSpec(name, place, chosen, tuple(lists))
            found[spec.key] = spec
    return found


def jobs_by_row(models: Mapping[str, ModelSpec]) -> dict[str, list[str]]:
    """Return the keys of the jobs behind each row of a table, by the row's id.

    A list of settings gives a row for each value, and a tuned one that draws on them all.
    """
    rows = {model.id: [key] for key, model in models.items()}
    for key, model in models.items():
        if model.varied:
            rows.setdefault(model.name, []).append(key)
    return rows


def _split(study: str, given: str, built_in: Collection[str]) -> tuple[str, str | None]:
    """Return the name of a configured model, and the file or module that holds its class."""
    if given in built_in:
        return given, None
    address = _ADDRESS.fullmatch(given)
    if not address:
        hint = (
            f"Name the class too, as in '{given}:MyModel'."
            if given.endswith(".py")
            else suggest(given, built_in)
        )
        raise InputError(f"config: unknown {study} model '{given}'. {hint}")
    name, place = address["name"], address["place"]
    if name in built_in:
        raise InputError(f"config: '{name}' is a built-in {study} model. Rename the class.")
    if place.endswith(".py") and not Path(place).expanduser().is_file():
        raise InputError(f"model {name}: {place}: no such file in {Path.cwd()}.")
    return name, place


def _import(place: str) -> ModuleType:
    """Import a file or module as Python would from the working folder, with the files beside it."""
    file = Path(place).expanduser().resolve()
    folder = str(file.parent if place.endswith(".py") else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    if not place.endswith(".py"):
        return importlib.import_module(place)
    # Its own name could be that of a library, or of another user's file.
    name = f"_model_{hashlib.sha256(bytes(file) + file.read_bytes()).hexdigest()[:12]}"
    if name not in sys.modules:
        module = ModuleType(name)
        module.__file__ = str(file)
        sys.modules[name] = module
        try:
            # Not through importlib: its bytecode cache misses an edit made within one second.
            exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
