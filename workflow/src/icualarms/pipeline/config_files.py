"""Checks config files, and converts them to UTF-8, before Snakemake reads them.

Snakemake reads them before the workflow starts, and would fail with a traceback.
"""

import hashlib
from pathlib import Path

import yaml

from icualarms.errors import InputError
from icualarms.sources.tables.decoding import file_text
from icualarms.storage.atomic import atomic_path

_FLAGS = ("--configfile", "--configfiles")


def with_readable_config_files(arguments: list[str]) -> list[str]:
    """Return the arguments, with a UTF-8 copy in place of each config file that needs one."""
    words, among_files = [], False
    for word in arguments:
        flag, equals, value = word.partition("=")
        if word.startswith("-"):
            among_files = word in _FLAGS
            words.append(f"{flag}={_readable(value)}" if equals and flag in _FLAGS else word)
        else:
            words.append(_readable(word) if among_files else word)
    return words


def _readable(name: str) -> str:
    if Path(name).exists() and not (Path(name).is_file() or Path(name).is_dir()):
        return name  # A pipe can be read only once.
    try:
        raw = Path(name).read_bytes()
        text = file_text(raw)
        if "\ufffd" in text:
            raise InputError(f"{name}: unknown text encoding. Save it as UTF-8.")
        # JSON may be indented with tabs, which YAML forbids.
        parsed = yaml.safe_load(text.expandtabs() if text.lstrip().startswith("{") else text)
    except OSError as error:
        raise InputError(f"{name}: cannot read this config file ({error.strerror}).") from None
    except yaml.YAMLError as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise InputError(f"{name}: this is no valid YAML ({cause}).") from None
    if not isinstance(parsed, dict):
        raise InputError(f"{name}: a config file holds lines of `key: value`, and this has none.")
    if text.encode() == raw:
        return name
    # In the working folder, which a cluster's nodes share.
    copy = Path(".snakemake", f"config-{hashlib.sha256(raw).hexdigest()[:12]}.yaml").resolve()
    with atomic_path(copy) as scratch:
        scratch.write_bytes(text.encode())
    return str(copy)
