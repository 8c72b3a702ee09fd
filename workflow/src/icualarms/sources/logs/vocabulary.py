"""The words of monitors' makers, from the package's file and a user's."""

import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from icualarms.errors import InputError, suggest
from icualarms.sources.tables.decoding import file_text
from icualarms.sources.tables.files import File, open_bytes

_OPEN_SECTIONS = ("vitals", "codes")  # to which a user may add new meanings


class Vocabulary:
    """Looks texts up in the sections of `vocabulary.yaml`. The entries of `own` come first."""

    def __init__(self, own: str | Path | None = None) -> None:
        known = _entries(Path(__file__).with_name("vocabulary.yaml"))
        added = _entries(Path(own).expanduser()) if own else {}
        for section, meanings in added.items():
            if section not in known:
                raise InputError(f"{own}: '{section}' is no section. {suggest(section, known)}")
            unknown = sorted(meanings.keys() - known[section].keys())
            if unknown and section not in _OPEN_SECTIONS:
                hint = suggest(unknown[0], known[section])
                raise InputError(f"{own}: {section} cannot have '{unknown[0]}'. {hint}")
        self._patterns: dict[str, list[tuple[str, re.Pattern[str]]]] = {}
        for section, meanings in known.items():
            forms = [(name, _either_way(texts)) for name, texts in added.get(section, {}).items()]
            self._patterns[section] = [
                (name, re.compile("|".join(entries), re.IGNORECASE))
                for name, entries in (*forms, *meanings.items())
                if entries
            ]

    def meaning(self, section: str, text: str) -> str | None:
        """Return the meaning of the first entry that matches the whole text."""
        return next((name for name, form in self._patterns[section] if form.fullmatch(text)), None)

    def within(self, section: str, text: str) -> str | None:
        """Return the meaning of the first entry that occurs in the text."""
        return next((name for name, form in self._patterns[section] if form.search(text)), None)

    def pattern(self, section: str) -> str:
        """Return a regular expression for any entry of the section."""
        return "|".join(form.pattern for _, form in self._patterns[section])


@cache
def usual_vocabulary() -> Vocabulary:
    return Vocabulary()


def _entries(file: Path) -> dict[str, dict[str, list[str]]]:
    """Return the entries by section and meaning. A plain list means its section's name."""
    with open_bytes(File(file)) as stream:
        text = file_text(stream.read())
    try:
        content: Any = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        sections = {
            section: entries if isinstance(entries, dict) else {section: entries}
            for section, entries in content.items()
        }
        return {
            section: {meaning: _texts(entries) for meaning, entries in meanings.items()}
            for section, meanings in sections.items()
        }
    except yaml.YAMLError as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{file}: no vocabulary, since it is not YAML ({cause}).") from None
    except AttributeError:
        example = "vitals: {hr: [FC]}"
        raise InputError(f"{file}: this is no vocabulary. Write it as '{example}'.") from None


def _texts(entries: Any) -> list[str]:
    return [entry.strip() for entry in (entries if isinstance(entries, list) else [entries])]


def _either_way(entries: list[str]) -> list[str]:
    """Return each entry as plain text, and as a regular expression if it is one."""
    forms = []
    for entry in filter(None, entries):
        forms.append(re.escape(entry))
        with suppress(re.error):
            forms.append(re.compile(f"(?:{entry})").pattern)
    return forms
