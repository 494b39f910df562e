"""Seeded damage to files."""

import random
import re

_WORDS = [b"-1", b"0", b"1", b"3", b"4", b"7", b"999", b"4000000000", b"9" * 18, b"9" * 30]
_WORDS += [b"nan", b"inf", b"1e308", b"1e-320", b"0.5", b"x", b"", b"\xff"]
_BYTES = [b"\0", b"\xff", b"\x7f", b"\x80", b"\1", b"\xff\xff\xff\x7f", b"\xff" * 8, b"\0" * 8]


def mutated(content: bytes, seed: int) -> bytes:
    """With one to three cuts, repeats, or replaced bytes, numbers, words or lines."""
    rng = random.Random(seed)
    for _ in range(rng.choice([1, 1, 2, 3])):
        pattern = rng.choice([rb"[-\d.]+", rb"(?<![\d.])\d+(?![\d.])", rb"[A-Za-z_]+", rb".*\n"])
        spans = [match.span() for match in re.finditer(pattern, content)]
        if spans and rng.random() < 0.6:
            start, end = rng.choice(spans[: rng.choice([12, None])])
            new = rng.choice([*_WORDS, *[content[slice(*rng.choice(spans))]] * 6])
        else:
            start, new = rng.randrange(len(content) + 1), rng.choice([*_BYTES, rng.randbytes(1)])
            end = start + rng.choice([len(new)] * 6 + [0, 40, len(content)])
        content = content[:start] + new + content[end:]
    return content
