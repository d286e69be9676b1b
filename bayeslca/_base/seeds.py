"""Seeds that depend on the work, not on the order it is done in."""

import hashlib


def derive_seed(seed: int, *work: object) -> int:
    """A 63-bit seed for one piece of work, named by plain Python values."""
    digest = hashlib.blake2b(repr((int(seed), *work)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1
