"""The files of a waveform data set. Light, since the Snakefile imports it."""

from pathlib import Path

from icualarms.pipeline.fingerprint import files_below


def waveform_files(path: Path) -> list[Path]:
    return files_below(path)
