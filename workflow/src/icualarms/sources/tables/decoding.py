"""Turns bytes into text, in whichever encoding they were written."""

import codecs

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str:
    """Return UTF-16 or UTF-32 if a file's first bytes show it, and else "utf-8"."""
    for mark, encoding in _MARKED_ENCODINGS:
        if head.startswith(mark):
            return encoding
    if head[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if head[0:3:2] == b"\0\0" else "utf-8"


def decoded(cell: object) -> str:
    """Return a cell as text. Bytes are UTF-8, or else Windows-1252."""
    if not isinstance(cell, bytes):
        return str(cell)
    try:
        return cell.decode()
    except UnicodeDecodeError:
        return cell.decode("cp1252", errors="replace")


def file_text(content: bytes) -> str:
    """Return the text of a whole small file, without its byte order mark."""
    if (encoding := marked_encoding(content)) != "utf-8":
        return content.decode(encoding, errors="replace")
    return decoded(content.removeprefix(codecs.BOM_UTF8))
