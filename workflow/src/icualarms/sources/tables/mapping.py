"""Mappings, which say what each column of a table holds, and the choice of one for a header."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

from icualarms.errors import InputError
from icualarms.sources.tables.decoding import encoding_named
from icualarms.sources.tables.headers import column_name

FILE_NAME = "<file>"  # in place of a column: the name of the row's file
SECONDS = {"milliseconds": 0.001, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
_UNIT_WORDS = {"seconds": "sec(ond)?s?", "minutes": "min(ute)?s?", "hours": "h|h(ou)?rs?"}


class MissingColumns(InputError):
    """A header that no mapping fits."""


@dataclass(frozen=True)
class Mapping:
    """One layout of tables. Each of the `roles` takes the first of its columns that is there."""

    name: str
    roles: dict[str, tuple[str, ...]]
    _: KW_ONLY
    required: Sequence[str] = ()  # roles
    strict: bool = False  # every column that is named must be there
    time_unit: str | None = None
    file_stem: str = ""  # by which a table is found in a folder without opening the others
    is_typed: bool = False  # by hand, so that a row may end early

    def needs(self) -> list[list[str]]:
        """Return the columns that a table must have, each with its alternatives."""
        roles = self.roles if self.strict else self.required
        given = [self.roles[role] for role in roles if role in self.roles]
        return [list(map(column_name, names)) for names in given if FILE_NAME not in names]

    def missing(self, spelt: Sequence[str]) -> list[list[str]]:
        columns = set(map(column_name, spelt))
        return [names for names in self.needs() if columns.isdisjoint(names)]

    def bind(self, spelt: tuple[str, ...]) -> "Binding":
        return Binding(self, spelt)


@dataclass(frozen=True, eq=False)
class Binding:
    """A mapping applied to one header, whose names are `spelt` as in the file."""

    mapping: Mapping
    spelt: tuple[str, ...]

    @cached_property
    def columns(self) -> list[str]:
        return [column_name(name) for name in self.spelt]

    @cached_property
    def places(self) -> dict[str, int]:
        """Where each role stands in the header."""
        places = {
            role: self.columns.index(name)
            for role, names in self.mapping.roles.items()
            for name in map(column_name, reversed(names))
            if name in self.columns
        }
        if self.mapping.time_unit and not self.mapping.strict:
            places.pop("date", None)  # times that count from a start need no day
        return places

    @cached_property
    def numeric_roles(self) -> list[str]:
        """The roles whose cells must be numbers, by which a row that has lost a cell is found."""
        return []

    @property
    def time_unit(self) -> str | None:
        """The unit of numeric times: as given, or as in `hours`, `offset_min` or `Time (h)`."""
        if self.mapping.time_unit or "date" in self.places:
            return self.mapping.time_unit
        # "Time (24h)" names a kind of clock, and no unit.
        words = re.findall("[a-z]+", re.sub(r"(12|24)_?h[a-z]*|hh\W?mm", "", self.name("time")))
        units = [u for u, form in _UNIT_WORDS.items() if any(re.fullmatch(form, w) for w in words)]
        return units[0] if len(units) == 1 else None

    def has_alternative(self, role: str) -> bool:
        """Tell whether the header has a second column that the mapping would take for `role`."""
        return len(set(map(column_name, self.mapping.roles[role])) & set(self.columns)) > 1

    def name(self, role: str) -> str:
        """Return the name of the role's column."""
        return self.columns[self.places[role]] if role in self.places else "file name"


class Recogniser:
    """Finds the nearest of some `mappings` for each header. No `encoding` means a guess."""

    def __init__(self, mappings: Sequence[Mapping], encoding: str | None = None) -> None:
        self.mappings = mappings
        self.encoding = encoding_named(encoding) if encoding else None
        self._bindings: dict[tuple[str, ...], Binding] = {}

    @cached_property
    def known_columns(self) -> set[str]:
        """The names that some mapping needs, by which a header line is found."""
        return {name for mapping in self.mappings for names in mapping.needs() for name in names}

    def bind(self, file: object, spelt: tuple[str, ...]) -> Binding:
        """Apply the nearest mapping to a header, or raise an InputError that says what it lacks."""
        if spelt not in self._bindings:
            nearest = min(self.mappings, key=lambda one: len(one.missing(spelt)) / len(one.needs()))
            if missing := nearest.missing(spelt):
                raise MissingColumns(f"{file}: {self.explain(nearest, missing, spelt)}")
            binding = nearest.bind(spelt)
            for name in map(binding.name, binding.places):
                if binding.columns.count(name) > 1:
                    raise InputError(f"{file}: the column {name} occurs twice.")
            self._bindings[spelt] = binding
        return self._bindings[spelt]

    def explain(self, nearest: Mapping, missing: list[list[str]], spelt: tuple[str, ...]) -> str:
        """Say why a header fits no mapping, and what to do about it."""
        if len(missing) == len(nearest.needs()):
            columns = ", ".join(" or ".join(names) for names in missing)
            return f"found no CSV header with the columns {columns}."
        found = ", ".join(map(column_name, spelt))[:300]
        return f"the column {' or '.join(missing[0])} is missing (found: {found})."
