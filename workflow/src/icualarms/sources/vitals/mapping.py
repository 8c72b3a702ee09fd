"""Mappings, which say what columns of a table hold the stay, the time and the vitals."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from icualarms.sources.delimited import column_name

ROLES = ("stay", "patient", "time", "date", "code", "value", "error")
FILE_NAME = "<file>"  # in place of a column: each file is one stay, and is named after it
SECONDS = {"milliseconds": 0.001, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
_UNIT_WORDS = {"seconds": "sec(ond)?s?", "minutes": "min(ute)?s?", "hours": "h|h(ou)?rs?"}


@dataclass(frozen=True)
class Channel:
    """A series to read: a vital's `measurement`, or its `high` or `low` limit.

    `items` are its MIMIC ids, and `unread` those that it would have with CareVue.
    """

    vital: str
    series: str
    items: tuple[int, ...] = ()
    unread: tuple[int, ...] = ()

    @property
    def key(self) -> str:
        """The channel's name in a mapping, such as `hr` or `hr_high`."""
        return self.vital if self.series == "measurement" else f"{self.vital}_{self.series}"


@dataclass(frozen=True)
class Mapping:
    """The columns and codes of one layout of tables.

    `roles` give alternative columns, of which the first that is there is taken. `series` give, for
    each channel's key, all its columns or, in a long table (a row for each value), all its codes.
    """

    name: str
    roles: dict[str, tuple[str, ...]]
    series: dict[str, tuple[str, ...]] = field(default_factory=dict)
    time_unit: str | None = None
    by_item: bool = False  # the channels' MIMIC ids are codes too
    by_key: bool = False  # and the channels' keys are columns or codes
    numeric_codes: bool = False  # any other code is damage
    code_parts: bool = False  # a code such as LAB//220045//bpm goes by its second part too
    strict: bool = False  # every column that is named must be there
    own_codes: bool = False  # the user named the codes

    @property
    def is_long(self) -> bool:
        return "code" in self.roles

    def sources(self, channel: Channel) -> list[str]:
        """Return the channel's columns or codes."""
        items = map(str, channel.items if self.by_item else ())
        key = [channel.key] if self.by_key else []
        names = (*self.series.get(channel.key, ()), *items, *key)
        return list(dict.fromkeys(map(column_name, names)))

    def needs(self, channels: list[Channel]) -> list[list[str]]:
        """Return the columns that a table must have, each with its alternatives."""
        roles = self.roles if self.strict else ("stay", "code", "time", "value")
        given = [self.roles[role] for role in roles if role in self.roles]
        needs = [list(map(column_name, names)) for names in given if FILE_NAME not in names]
        if self.is_long:
            return needs
        if self.strict:
            needs += [[name] for channel in channels for name in self.sources(channel)]
        measured = [channel for channel in channels if channel.series == "measurement"]
        return [*needs, [name for channel in measured for name in self.sources(channel)]]

    def missing(self, columns: list[str], channels: list[Channel]) -> list[list[str]]:
        return [names for names in self.needs(channels) if not set(names) & set(columns)]


@dataclass(frozen=True, eq=False)
class Binding:
    """A mapping applied to one header."""

    mapping: Mapping
    spelt: tuple[str, ...]
    channels: list[Channel]

    @cached_property
    def columns(self) -> list[str]:
        return [column_name(name) for name in self.spelt]

    @cached_property
    def links(self) -> list[tuple[str, Channel]]:
        """Each column or code that can be read here, with a channel that it feeds."""
        return [
            (source, channel)
            for channel in self.channels
            for source in self.mapping.sources(channel)
            if self.mapping.is_long or source in self.columns
        ]

    @cached_property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(source for source, _ in self.links))

    @cached_property
    def places(self) -> dict[str, int]:
        """Where each role stands in the header. A wide table's values are "value 0" and so on."""
        places = {
            role: self.columns.index(name)
            for role, names in self.mapping.roles.items()
            for name in map(column_name, reversed(names))
            if name in self.columns
        }
        if not self.mapping.is_long:
            places |= {f"value {n}": self.columns.index(s) for n, s in enumerate(self.sources)}
        return places

    @cached_property
    def numeric_roles(self) -> list[str]:
        values = [role for role in self.places if role.startswith("value")]
        return values + ["code"] * self.mapping.numeric_codes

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
