"""Seeds that depend on what is computed, never on which job ran first."""

import hashlib


def derive_seed(seed: int, *purpose: object) -> int:
    """Return a 32-bit seed made from `seed` and the names of what it is for."""
    text = "/".join(str(part) for part in (seed, *purpose))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4], "big")
