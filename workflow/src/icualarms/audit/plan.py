"""The policies that the settings ask for, and an audit's files. The Snakefile imports this."""

from dataclasses import dataclass
from typing import Any

TABLES = (
    *("summary", "load", "policies", "stays", "repeats"),
    *("hours", "excess", "durations", "verdicts", "reading"),
)
FILES = {"page": "index.html", "alarms": "alarms.parquet"} | {t: f"{t}.csv" for t in TABLES}
# For each kind of policy: the setting that lists its amounts, and its name.
KINDS = {
    "hold_off": ("hold_off_minutes", "hold_off_{}"),
    "unless_worse": ("unless_worse_minutes", "hold_off_{}_unless_worse"),
    "wider_limits": ("wider_limits_steps", "wider_limits_{}"),
    "delay": ("delay_seconds", "delay_{}"),
}


@dataclass(frozen=True)
class Policy:
    """A rule that keeps some yellow alarms quiet. `amount` is in the unit of its setting."""

    kind: str
    amount: float

    @property
    def name(self) -> str:
        return KINDS[self.kind][1].format(f"{self.amount:g}")


def planned_policies(settings: dict[str, Any]) -> dict[str, Policy]:
    """Return by name a policy for each amount in the config's section `audit`."""
    policies = (
        Policy(kind, amount)
        for kind, (key, *_) in KINDS.items()
        for amount in sorted(settings[key] if isinstance(settings[key], list) else [settings[key]])
    )
    return {policy.name: policy for policy in policies}
