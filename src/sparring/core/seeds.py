"""Seeds that depend on what a task is, never on when or where it runs."""

import hashlib


def derive_seed(seed: int, *purpose: int | str) -> int:
    """A 63-bit seed for one purpose, such as `(iteration, "response", player)`."""
    label = "/".join(str(part) for part in (seed, *purpose))
    return int.from_bytes(hashlib.blake2b(label.encode(), digest_size=8).digest(), "big") >> 1
