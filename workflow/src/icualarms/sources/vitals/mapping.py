"""Mappings, which say what columns of a table hold the stay, the time and the vitals."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from icualarms.sources.tables.headers import column_name
from icualarms.sources.tables.mapping import Binding, Mapping

ROLES = ("stay", "patient", "time", "date", "code", "value", "error")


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
class VitalMapping(Mapping):
    """The columns and codes of one layout of vital signs.

    `series` give, for each channel's key, all its columns or, in a long table (a row for each
    value), all its codes. `channels` are those to read.
    """

    series: dict[str, tuple[str, ...]] = field(default_factory=dict)
    channels: Sequence[Channel] = ()
    by_item: bool = False  # the channels' MIMIC ids are codes too
    by_key: bool = False  # and the channels' keys are columns or codes
    numeric_codes: bool = False  # any other code is damage
    code_parts: bool = False  # a code such as LAB//220045//bpm goes by its second part too
    own_codes: bool = False  # the user named the codes
    required: Sequence[str] = field(default=("stay", "code", "time", "value"), kw_only=True)

    @property
    def is_long(self) -> bool:
        return "code" in self.roles

    def sources(self, channel: Channel) -> list[str]:
        """Return the channel's columns or codes."""
        items = map(str, channel.items if self.by_item else ())
        key = [channel.key] if self.by_key else []
        names = (*self.series.get(channel.key, ()), *items, *key)
        return list(dict.fromkeys(map(column_name, names)))

    def needs(self) -> list[list[str]]:
        needs = super().needs()
        if self.is_long:
            return needs
        if self.strict:
            needs += [[name] for channel in self.channels for name in self.sources(channel)]
        measured = [channel for channel in self.channels if channel.series == "measurement"]
        return [*needs, [name for channel in measured for name in self.sources(channel)]]

    def bind(self, spelt: tuple[str, ...]) -> "VitalBinding":
        return VitalBinding(self, spelt)


class VitalBinding(Binding):
    """A mapping of vital signs applied to one header."""

    mapping: VitalMapping

    @cached_property
    def links(self) -> list[tuple[str, Channel]]:
        """Each column or code that can be read here, with a channel that it feeds."""
        return [
            (source, channel)
            for channel in self.mapping.channels
            for source in self.mapping.sources(channel)
            if self.mapping.is_long or source in self.columns
        ]

    @cached_property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(source for source, _ in self.links))

    @cached_property
    def places(self) -> dict[str, int]:
        """Where each role stands in the header. A wide table's values are "value 0" and so on."""
        places = super().places
        if not self.mapping.is_long:
            places |= {f"value {n}": self.columns.index(s) for n, s in enumerate(self.sources)}
        return places

    @cached_property
    def numeric_roles(self) -> list[str]:
        values = [role for role in self.places if role.startswith("value")]
        return [*values, "code"] if self.mapping.numeric_codes else values
