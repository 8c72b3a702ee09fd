"""What wfdb's lenient parser would misread in a header's text without a word."""

import re

_RECORD_LINE = re.compile(r"\S+\s+\d+(\s+[\d.]+(/\S+)?(\s+\d+(\s.*)?)?)?")
_DECIMAL_COMMA_IN_GAIN = re.compile(r"\S+\s+\S+\s+-?\d+,\d")
# The micro sign in UTF-8 or Windows-1252, or the Greek letter.
_MICROVOLTS = re.compile(rb"/(\xc2?\xb5|\xce\xbc)V\b")


def header_fault(content: bytes) -> str | None:
    """Why the header cannot be taken at its word, if so."""
    if b"\0" in content:
        return "it is UTF-16 or no text. Save it as plain ASCII"
    lines = [line.decode("ascii", errors="ignore").strip() for line in _field_lines(content)]
    if not lines or not _RECORD_LINE.fullmatch(lines[0]):
        return "its first line is not a name, a number of signals, a rate and a length"
    if any(_DECIMAL_COMMA_IN_GAIN.match(line) for line in lines[1:]):
        return "a gain has a decimal comma. Use a point"
    return None


def signals_in_microvolts(content: bytes) -> list[int]:
    """wfdb drops what is not ASCII, so that it reads the units of these signals as volts."""
    lines = _field_lines(content)[1:]
    return [signal for signal, line in enumerate(lines) if _MICROVOLTS.search(line)]


def _field_lines(content: bytes) -> list[bytes]:
    lines = (line.strip() for line in content.removeprefix(b"\xef\xbb\xbf").splitlines())
    return [line for line in lines if line and not line.startswith(b"#")]
