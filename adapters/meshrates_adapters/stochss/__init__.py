"""StochSS 2: a domain of points, and a spatial model that brings our rates to its engine."""

import re
from pathlib import Path

from meshrates.formats.interface import FEATURES, Adapter, checked_size, first_text
from meshrates_adapters.lazy import lazily

HOOK_MARK = "/* meshrates jump rates, layout "

_OUR_KEY = re.compile(r'"meshrates"\s*:')


def _is_our_model(path: Path) -> bool:
    """Our key comes first, unless an editor has sorted the keys or dropped it."""
    start = first_text(path)
    if not start.lstrip().startswith("{"):
        return False
    if _OUR_KEY.search(start):
        return True
    whole = first_text(path, checked_size(path))
    return HOOK_MARK in whole or _OUR_KEY.search(whole) is not None


DOMAIN = Adapter(
    description="StochSS 2 domain, without rates",
    suffixes=(".domn",),
    write=lazily(f"{__name__}.domain", "write"),
    holds=FEATURES,  # it holds no reactions, and says so
)
MODEL = Adapter(
    description="StochSS 2 spatial model",
    suffixes=(".smdl",),
    write=lazily(f"{__name__}.model", "write"),
    recognises=_is_our_model,
    read=lazily(f"{__name__}.reading", "read"),
)
