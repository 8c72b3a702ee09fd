"""Feeds the waveform reader damaged headers and annotation files, under caps on time and memory.

The tests run a few hundred cases. For more: `python tests/sources/fuzz_waveforms.py 20000`.
"""

import logging
import random
import resource
import signal
import struct
import sys
import tempfile
import time
import warnings
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from icualarms.errors import InputError
from icualarms.sources.waveforms.alarms import ReadLog
from icualarms.sources.waveforms.discovery import waveform_files
from icualarms.sources.waveforms.layouts.overrides import Overrides
from icualarms.sources.waveforms.layouts.search import AlarmFinder
from icualarms.sources.waveforms.reading import find_alarms_and_stretches

CPU_SECONDS, EXTRA_BYTES = 20, 2**30
FIELDS = [
    *("0", "-1", "1", "8", "212", "310", "516", "20000", "99999999999", "1(99999999999999)/V"),
    *("16x0", "16x1000", "16x999999", "0x999999", "16:500", "16:999999999", "16+99999999999"),
    *("~", "r", "s", "r.dat", "r/2", "r/0", "#", "..", "II"),
    *("1e-5", "1e-300", "1e308", "1e999", "nan"),
    *("", "9" * 17, "9" * 300, "9" * 5000, "x" * 300, "*" * 900, "\n", "\u0663"),
]
COMMENTS = [
    *("## reviewed", "## annotation type definitions", "## end of definitions", "5 + x", "99 y"),
    *(f"## time resolution: {rate}" for rate in ("0", "1e-5", "1e-320", "nan", "1e9", "")),
    *("(VT", "(N", "(", "***ASYSTOLE", "\xff\xfe"),
]


class CapExceeded(BaseException):
    """No Exception, so that the reader cannot take it for a fault of the file."""


@contextmanager
def capped():
    """Limits the block's CPU time and, on Linux, the memory that it adds."""

    def stop(*_):
        raise CapExceeded(f"over {CPU_SECONDS} s of CPU")

    limits, sizes = resource.getrlimit(resource.RLIMIT_AS), Path("/proc/self/statm")
    if sizes.exists() and limits[0] == resource.RLIM_INFINITY:
        held = int(sizes.read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (held + EXTRA_BYTES, limits[1]))
    handler = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_AS, limits)


def encoded(code, ticks=0, text="", subtype=0, chan=None):
    """One annotation in the MIT format, `ticks` after the one before."""
    skip = struct.pack("<HhH", 59 << 10, ticks >> 16, ticks & 0xFFFF) if ticks else b""
    words = [code << 10, *([61 << 10 | subtype] if subtype else [])]
    words += [] if chan is None else [62 << 10 | chan]
    content = text.encode("latin-1")
    words += [63 << 10 | len(content)] if content else []
    return skip + struct.pack(f"<{len(words)}H", *words) + content + bytes(len(content) % 2)


def read_all(folder, labelled=True):
    """Returns "read" or "refused". Anything else that happens is a fault of the reader."""
    with capped(), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        waveform_files(folder)
        try:
            with find_alarms_and_stretches(
                [folder], AlarmFinder(labelled, Overrides(), ReadLog())
            ) as found:
                for point in [*found.alarms[:2], *found.stretches[:1]]:
                    assert not np.isinf(point.read(90, 30).samples).any()
        except InputError as error:
            assert not isinstance(error.__cause__, MemoryError | RuntimeWarning), error
            return "refused"
    return "read"


def fuzz_case(folder, seed):
    rng = random.Random(seed)
    signals = "r.dat 16 200(0)/mV 16 0 0 0 0 II\nr.dat 16 200 16 0 0 0 0 ABP\n"
    headers = rng.choice(
        [
            {"r": f"r 2 64 12800 10:00:00 01/02/2003\n{signals}# patient 7\n"},
            {"r": "r 2 64 12800\n~ 0 200 16 0 0 0 0 II\n~ 0\n"},
            {"r": "r 0 64 0\n"},
            {
                "r": "r/4 2 64\nl 0\ns 6400\n~ 64\ns 6400\n",
                "l": f"l 2 64 0\n{signals.replace('r.dat 16', '~ 0')}",
                "s": f"s 2 64 6400\n{signals}",
            },
        ]
    )
    suffix = rng.choice(["atr", "atr", "alarms", "alM"])
    annotations = [encoded(28, 1, "(N"), encoded(28, 8000, "(VT"), encoded(28, 900, "(N")]
    annotations += [encoded(22, 5, "*** V-TACH", 3, 1), encoded(14, 9, subtype=1), encoded(1, 50)]
    for _ in range(rng.choice([0, 0, 1, 2])):
        ticks = rng.choice([0, 0, 0, -5, 2**31 - 1, -(2**31)])
        extra = encoded(rng.choice([22, 22, 28, 0, 58]), ticks, rng.choice(COMMENTS))
        annotations.insert(rng.choice([0, 0, 3]), extra)
    for _ in range(rng.choice([0, 1, 1, 2, 3])):
        name = rng.choice(list(headers))
        fields = headers[name].replace("\n", " \n ").split(" ")
        fields[rng.randrange(len(fields))] = rng.choice(FIELDS)
        headers[name] = " ".join(fields)
    files = {f"{name}.hea": text.encode() for name, text in headers.items()}
    files[f"r.{suffix}"] = b"".join(annotations) + bytes(2)
    if rng.random() < 0.4:
        name = rng.choice([*files, f"r.{suffix}"])
        content, at = files[name], rng.randrange(len(files[name]) + 1)
        patch = rng.randbytes(rng.choice([0, 1, 2, 8]))
        files[name] = content[:at] + patch + content[at + rng.choice([len(patch), 0, 1, 999]) :]
    for file in folder.iterdir():
        file.unlink()
    for name, content in (files | {"r.dat": bytes(range(256)) * 200}).items():
        (folder / name).write_bytes(content)
    try:
        return read_all(folder, labelled=suffix != "alarms")
    except BaseException as error:
        error.add_note(f"seed {seed}")
        raise


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    outcomes, slowest = Counter(), 0.0
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(int(sys.argv[1])):
            began = time.process_time()
            outcomes[fuzz_case(Path(scratch), number)] += 1
            slowest = max(slowest, time.process_time() - began)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{dict(outcomes)}; slowest case {slowest:.1f} s of CPU; peak memory {peak:.0f} MB")
