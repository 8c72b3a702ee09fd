"""A study's seeds, and seeds that depend on what is computed, never on which job ran first."""

import hashlib
from collections.abc import Mapping
from typing import Any


def study_seeds(settings: Mapping[str, Any], repeats: int = 1) -> dict[str, int]:
    """Return a study's seeds, each under its part of a job's path: the wildcard `seed_folder`.

    There are `seeds` of them, or the study's own `repeats` if those are more. No path depends on
    their number, so raising it leaves the finished jobs valid.
    """
    first, count = settings["seed"], max(settings["seeds"], repeats)
    return {"": first} | {f"seed{seed}/": seed for seed in range(first + 1, first + count)}


def derive_seed(seed: int, *purpose: object) -> int:
    """Return a 32-bit seed made from `seed` and the names of what it is for."""
    text = "/".join(str(part) for part in (seed, *purpose))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4], "big")
