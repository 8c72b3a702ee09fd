"""Turns bytes into text, in whichever encoding they were written."""

import codecs
import re
from dataclasses import dataclass

from icualarms.errors import InputError

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WESTERN = "cp1252"
# These are left as bytes for `decoded`, since exports joined end to end may mix them.
CELL_BY_CELL = (None, "utf-8", WESTERN)
# What Windows, DOS and Unix write in each script.
_CANDIDATES = (
    *("cp932", "euc-jp", "gb18030", "big5", "cp949", "cp1251", "koi8-r", "cp866", "cp874"),
    *("cp1250", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp850"),
)
# Windows writes more characters under these names than the standards have.
_SUPERSETS = {"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "euc_kr": "cp949"}
_NON_ASCII_CELL = re.compile(
    rb"(?<![^\d,;\t\r\n])[^\d,;\t\r\n\x80-\xff]*+[\x80-\xff][^\d,;\t\r\n]*"
)
# Western text has single accents among plain letters. Other text, read as Western, has runs of
# accents, or signs within words.
_NOT_WESTERN = re.compile(
    rb"[\x81\x83\x86-\x89\x8d\x8f\x90\x98\x9d]|[\xa1-\xff]{3}"
    rb"|(?<![a-z])[\x88-\x90\x98-\x9f\xa1-\xff][\x80-\x90\x98-\x9f\xa1-\xff](?![a-z])"
    rb"|[a-z][\x82\x84\x94\xa1-\xac\xb6\xb8\xb9\xbb-\xbf][a-z]|(?<!m)\xb3[a-z]",
    re.IGNORECASE,
)
_SAMPLE_BYTES = 1 << 18
_ENOUGH_CELLS = 12  # distinct ones, by which similar encodings can be told apart


@dataclass(frozen=True)
class Guess:
    """The likeliest `encoding` of a text that is no UTF-8."""

    encoding: str
    is_safe: bool

    @property
    def notes(self) -> list[str]:
        """The sentences that name the guess. They quote no cell, which might hold a name."""
        notes = [f"The encoding was guessed: {self.encoding}."]
        if not self.is_safe:
            notes.append(
                f"Warning: the encoding {self.encoding} is a guess from few words. If texts look "
                "garbled, name the right one as encoding (--encoding)."
            )
        return notes


def guess_encoding(lines: bytes) -> Guess | None:
    """Guess the encoding of a stretch of a file. Returns None if it is UTF-8."""
    if (fault := _first_fault(lines)) is None:
        return None
    # Times and numbers would drown the few words, and a repeated word is no more evidence.
    first = max(lines.rfind(b"\n", 0, max(fault - _SAMPLE_BYTES, 0)), 0)
    cells = dict.fromkeys(_NON_ASCII_CELL.findall(lines[first : fault + _SAMPLE_BYTES]))
    foreign = [cell for cell in cells if _first_fault(cell) is not None]
    if 2 * len(foreign) < len(cells) or not foreign:
        return None  # UTF-8 with a few stray bytes, which `decoded` copes with
    encoding, is_safe = WESTERN, True
    is_odd = 3 * sum(bool(_NOT_WESTERN.search(cell)) for cell in foreign) >= len(foreign)
    if is_odd or len(foreign) >= _ENOUGH_CELLS:
        import chardet  # here, since planning a run needs only Snakemake

        sample = b"\n".join(cells)
        found = chardet.detect(sample, include_encodings=_CANDIDATES)["encoding"]
        encoding = encoding_named(found or WESTERN)
        if sample.decode(encoding, "replace") == sample.decode(WESTERN, "replace"):
            encoding = WESTERN
        is_safe = len(foreign) >= _ENOUGH_CELLS
    return Guess(encoding, is_safe)


def _first_fault(text: bytes) -> int | None:
    """Return the place of the first byte that is no UTF-8, if there is one."""
    try:
        if not text.isascii():
            text.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


def encoding_named(name: str) -> str:
    """Return Python's name for an encoding such as Shift-JIS or windows-1251."""
    try:
        b"text".decode(name, "replace")
    except (LookupError, TypeError):
        raise InputError(f"{name!r} is no encoding. Write it as cp932, gbk or cp1251.") from None
    found = codecs.lookup(name).name
    return _SUPERSETS.get(found, found)


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding of Unicode that a file's first bytes show, if any."""
    for mark, encoding in _MARKED_ENCODINGS:
        if head.startswith(mark):
            return encoding
    if head[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if head[0:3:2] == b"\0\0" else None


def decoded(cell: object) -> str:
    """Return a cell as text. Bytes are UTF-8, or else Windows-1252."""
    if not isinstance(cell, bytes):
        return str(cell)
    try:
        return cell.decode()
    except UnicodeDecodeError:
        return cell.decode(WESTERN, errors="replace")


def file_text(content: bytes) -> str:
    """Return the text of a whole small file, without its byte order mark."""
    if (encoding := marked_encoding(content)) not in (None, "utf-8"):
        return content.decode(encoding, errors="replace")
    return decoded(content.removeprefix(codecs.BOM_UTF8))
