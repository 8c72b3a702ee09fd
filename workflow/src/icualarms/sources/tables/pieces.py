"""Cuts a large text file into pieces of whole lines, to be read by several threads."""

import codecs
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from icualarms.errors import InputError
from icualarms.sources.tables.decoding import CELL_BY_CELL
from icualarms.sources.tables.files import File, read_blocks
from icualarms.sources.tables.headers import Layout
from icualarms.sources.tables.parsing import LONGEST_ROW_BYTES

_Result = TypeVar("_Result")


def pieces_of(file: File, layout: Layout) -> Iterator[bytes]:
    """Yield the text below the header, some lines at a time, in an encoding that extends ASCII."""
    errors = "replace" if layout.guess else "strict"
    decoder = codecs.getincrementaldecoder(layout.encoding or "utf-8")(errors)
    rest, skip = b"", layout.header_line
    try:
        for block in read_blocks(file):
            if layout.encoding not in CELL_BY_CELL:
                block = decoder.decode(block).encode()
            if skip:
                block, skip = b"".join(block.splitlines(keepends=True)[skip:]), 0
            cut = (block.rfind(b"\n") + 1) or (block.rfind(b"\r", 0, -1) + 1)
            if cut:
                yield b"".join([rest, memoryview(block)[:cut]])
                rest = b""
            rest += block[cut:]
            if len(rest) > LONGEST_ROW_BYTES:
                raise InputError(f"{file}: a line runs on for over {len(rest) >> 20} MB.")
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        fault = f"the text is damaged or cut off, or is no {layout.encoding}"
        raise InputError(f"{file}: {fault} ({error}).") from None
    if rest:
        yield rest


def in_parallel(
    pieces: Iterator[bytes], read: Callable[[bytes], _Result], threads: int
) -> Iterator[tuple[bytes, Future[_Result]]]:
    """Yield each piece, in order, with the future of `read` applied to it.

    Unpacking shares the pool with parsing, so at most `threads` are ever busy.
    """
    waiting: deque[tuple[bytes, Future[_Result]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        while (piece := pool.submit(next, pieces, None).result()) or waiting:
            if piece:
                waiting.append((piece, pool.submit(read, piece)))
            if len(waiting) > threads or not piece:
                yield waiting.popleft()
