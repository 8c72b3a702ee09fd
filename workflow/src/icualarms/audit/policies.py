"""The policies that the settings and a ward's own file ask for. The Snakefile imports this."""

import math
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import yaml

from icualarms.errors import InputError, suggest

# For each built-in kind of policy: the setting that lists its amounts, and its name.
KINDS = {
    "hold_off": ("hold_off_minutes", "hold_off_{}"),
    "unless_worse": ("unless_worse_minutes", "hold_off_{}_unless_worse"),
    "wider_limits": ("wider_limits_steps", "wider_limits_{}"),
    "delay": ("delay_seconds", "delay_{}"),
}
OWN = "own"
SELECTORS = ("alarm", "vital", "direction", "unit")
_SWITCHES = ("switch_off", "unless_worse")
_ACTIONS = ("switch_off", "limit", "wider_limits_steps", "delay_seconds", "hold_off_minutes")
_LARGEST_AMOUNT = 1440  # as in the config's schema
_EXAMPLE = "{alarm: SpO2 low, limit: 88, delay_seconds: 15}"


@dataclass(frozen=True)
class Rule:
    """What to do with the yellow alarms that have all of the given `SELECTORS`."""

    alarm: str | None = None
    vital: str | None = None
    direction: str | None = None
    unit: str | None = None
    switch_off: bool = False
    limit: float | None = None
    wider_limits_steps: float = 0
    delay_seconds: float = 0
    hold_off_minutes: float = 0
    unless_worse: bool = False


@dataclass(frozen=True)
class Policy:
    """Rules that keep some yellow alarms quiet. `amount` is in the unit of its kind's setting."""

    name: str
    kind: str
    amount: float | None
    rules: tuple[Rule, ...]


NO_POLICY = Policy("none", "none", 0, ())


def built_in_policy(kind: str, amount: float) -> Policy:
    """Return the policy of one of the `KINDS`, which treats all yellow alarms alike."""
    setting, name = KINDS[kind]
    action: dict[str, Any] = {setting: amount}
    if kind == "unless_worse":
        action = {"hold_off_minutes": amount, "unless_worse": True}
    return Policy(name.format(f"{amount:g}"), kind, amount, (Rule(**action),))


def planned_policies(settings: dict[str, Any]) -> dict[str, Policy]:
    """Return the policies of the config's section `audit`, each under a key that names its file."""
    policies = {}
    for kind, (setting, _) in KINDS.items():
        amounts = settings[setting]
        for amount in sorted(amounts) if isinstance(amounts, list) else [amounts]:
            policy = built_in_policy(kind, amount)
            policies[policy.name] = policy
    if settings["policy"] is None:
        return policies
    file, taken = Path(str(settings["policy"])).expanduser(), {NO_POLICY.name, *policies}
    for number, policy in enumerate(read_policies(file), start=1):
        if policy.name in taken:
            raise InputError(f"{file}: the name '{policy.name}' is taken. Choose another.")
        policies[f"{OWN}_{number}"] = policy
    return policies


def read_policies(file: Path) -> list[Policy]:
    """Read a YAML file of names and their rules. A bare list of rules is named after its file."""
    try:
        content = file.read_bytes()
        given = yaml.safe_load(content)
        tree: Any = yaml.compose(content, yaml.SafeLoader)
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"{file}: cannot read the policy: {error}") from None
    if isinstance(given, list):
        given = {file.stem: given}
    elif not isinstance(given, dict) or not given:
        raise InputError(f"{file}: it holds no policy. Write one as quiet: [{_EXAMPLE}]")
    elif len(tree.value) > len(given):
        raise InputError(f"{file}: two policies have the same name.")
    policies = []
    for name, entries in given.items():
        if not isinstance(entries, list) or not entries:
            raise InputError(f"{file}: '{name}' needs a list of rules, such as [{_EXAMPLE}].")
        rules = tuple(
            _checked_rule(entry, f"{file}: rule {number} of '{name}'")
            for number, entry in enumerate(entries, start=1)
        )
        policies.append(Policy(str(name), OWN, None, rules))
    return policies


def _checked_rule(entry: Any, place: str) -> Rule:
    if not isinstance(entry, dict):
        raise InputError(f"{place} is no rule. Write it as {_EXAMPLE}.")
    known = [field.name for field in fields(Rule)]
    for key, value in entry.items():
        if key not in known:
            raise InputError(f"{place}: unknown key '{key}'. {suggest(str(key), known)}")
        needed = _unmet_form(key, value)
        if needed:
            raise InputError(f"{place}: {key} must be {needed}, not {value!r}.")
    if not entry.keys() & set(_ACTIONS):
        raise InputError(f"{place} does nothing. Give it one of {', '.join(_ACTIONS)}.")
    if "limit" in entry and not entry.keys() & {"alarm", "vital"}:
        raise InputError(f"{place}: a limit needs an alarm or a vital.")
    if entry.get("unless_worse") and "hold_off_minutes" not in entry:
        raise InputError(f"{place}: unless_worse needs hold_off_minutes.")
    selectors: dict[str, Any] = {key: str(entry[key]) for key in SELECTORS if key in entry}
    return Rule(**entry | selectors)


def _unmet_form(key: str, value: Any) -> str | None:
    """Say what the value of a rule's key must be, if it is not that."""
    is_number = type(value) in (int, float) and math.isfinite(value)
    if key == "direction":
        return None if value in ("high", "low") else "high or low"
    if key in SELECTORS:
        return None if isinstance(value, str) or is_number else "one name"
    if key in _SWITCHES:
        return None if isinstance(value, bool) else "true or false"
    if key == "limit":
        return None if is_number else "a number"
    is_amount = is_number and 0 <= value <= _LARGEST_AMOUNT
    return None if is_amount else f"a number from 0 to {_LARGEST_AMOUNT}"
