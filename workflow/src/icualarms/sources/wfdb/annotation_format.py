"""Decodes a WFDB annotation file (the MIT format) from its bytes.

`wfdb.rdann` is not used: it loops for ever on some comments, misreads a rate such as 1.28e2,
needs a file on disk, and is slow on a log of many alarms.
"""

import re
import sys
from array import array
from dataclasses import dataclass

import numpy as np

from icualarms.sources.tables.decoding import decoded

# Bounds on time and memory. Two million beats are about two weeks of one patient's.
LARGEST_FILE = 32_000_000
_MOST_ANNOTATIONS = 2_000_000
_TICKS_PER_SECOND = 1e-6, 1e12

# Each 16-bit word holds a code in its upper six bits. Codes from _SKIP on start no annotation.
_NULL, _COMMENT, _SKIP, _SUBTYPE, _CHAN, _TEXT = 0, 22, 59, 61, 62, 63
# The standard symbol of each code, in order. A space stands for a code that has none.
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'.ljust(_SKIP)
_RESOLUTION = re.compile(r"##\s*time resolution\s*:\s*(\S*)", re.IGNORECASE)
_DEFINITION = re.compile(r"([1-4]?[0-9])\s+(\S+)")


class AnnotationError(ValueError):
    """A malformed annotation file. The message continues a sentence that starts with its name."""


@dataclass(frozen=True)
class AnnotationColumns:
    """A file's annotations as arrays of equal length, in order of time.

    `time` is in seconds from the record's start. `symbol` and `text` hold Python strings.
    """

    time: np.ndarray
    symbol: np.ndarray
    text: np.ndarray
    chan: np.ndarray
    subtype: np.ndarray


def parse_annotations(content: bytes, fs: float) -> AnnotationColumns:
    """Decode an annotation file in one pass, or raise an AnnotationError.

    `fs` is the record's frame rate, which applies unless the file states its own time resolution.
    Comments that start with "##" at sample 0 describe the file, and are not returned.
    """
    if len(content) > LARGEST_FILE:
        raise AnnotationError(f"has over {LARGEST_FILE // 10**6} MB, so it is no annotation file")
    ticks, codes, chans, subtypes, texts = _decode(content)
    is_kept = codes != _NULL
    symbols = np.array([symbol.strip() for symbol in _SYMBOLS], dtype=object)
    in_definitions = False
    for row in np.flatnonzero((ticks == 0) & (codes == _COMMENT)):
        text = texts[row]
        if text.startswith("##"):
            is_kept[row] = False
            in_definitions = text == "## annotation type definitions"
            if stated := _RESOLUTION.match(text):
                fs = _resolution(stated[1])
        elif in_definitions and (defined := _DEFINITION.match(text)):
            is_kept[row] = False
            symbols[int(defined[1])] = defined[2]
    rows = np.flatnonzero(is_kept)
    rows = rows[np.argsort(ticks[rows], kind="stable")]
    return AnnotationColumns(
        ticks[rows] / fs, symbols[codes[rows]], texts[rows], chans[rows], subtypes[rows]
    )


def _decode(content: bytes) -> tuple[np.ndarray, ...]:
    """Return each annotation's tick, code, `chan`, subtype and text, in the file's order."""
    words = array("H", content[: len(content) // 2 * 2])
    if sys.byteorder == "big":
        words.byteswap()
    ticks, codes, chans, subtypes = array("q"), array("B"), array("B"), array("B")
    texts: list[str] = []
    at = tick = chan = 0
    try:
        while word := words[at]:
            code, value = word >> 10, word & 0x3FF
            at += 1
            if code < _SKIP:
                tick += value
                ticks.append(tick)
                codes.append(code)
                chans.append(chan)  # it alone carries over from the annotation before
                subtypes.append(0)
                texts.append("")
                if len(texts) > _MOST_ANNOTATIONS:
                    raise AnnotationError(f"holds over {_MOST_ANNOTATIONS:,} annotations")
            elif code == _SKIP:
                # A signed 32-bit number, with its upper half first.
                tick += ((words[at] << 16 | words[at + 1]) ^ 2**31) - 2**31
                at += 2
            elif code == _SUBTYPE:
                subtypes[-1] = value & 0xFF
            elif code == _CHAN:
                chans[-1] = chan = value & 0xFF
            elif code == _TEXT:
                length = value & 0xFF
                padded = content[2 * at : 2 * at + length].lstrip(b"\0")
                texts[-1] = decoded(padded.partition(b"\0")[0]).strip()
                at += (length + 1) // 2
    except IndexError:
        raise AnnotationError("is cut off, or is no annotation file") from None
    # Zeros in the middle of a file would silently drop or shift all that follows.
    if content[2 * at :].strip(b"\0"):
        raise AnnotationError("goes on after its end mark, so it is damaged or no annotation file")
    return (
        np.array(ticks, dtype=np.int64),
        np.array(codes, dtype=np.int64),
        np.array(chans, dtype=np.int64),
        np.frombuffer(subtypes, dtype=np.int8).astype(np.int64),
        np.array(texts, dtype=object),
    )


def _resolution(text: str) -> float:
    lowest, highest = _TICKS_PER_SECOND
    try:
        if lowest <= float(text) <= highest:
            return float(text)
    except ValueError:
        pass
    raise AnnotationError(f"states the time resolution '{text}', which is no rate")
