"""Unique C-style identifiers for users' names, which may be any text."""

import re
import unicodedata
from collections.abc import Iterable

_LONGEST = 64  # characters of a simplified name, so that ids made from it stay readable
_PLAIN = re.compile(r"(?!.*__)[A-Za-z_][A-Za-z0-9_]*")


class Identifiers:
    """Hands out each identifier once. A name that is a free identifier already stays as it is."""

    def __init__(self, reserved: Iterable[str] = (), in_any_case: Iterable[str] = ()) -> None:
        self._taken = set(reserved)
        self._words = {word.lower() for word in in_any_case}
        self._repeats: dict[str, int] = {}

    def claim(self, name: str) -> str:
        identifier = stem = name if _PLAIN.fullmatch(name) else _simplified(name)
        while identifier in self._taken or identifier.lower() in self._words:
            self._repeats[stem] = self._repeats.get(stem, 1) + 1
            identifier = f"{stem.rstrip('_')}_{self._repeats[stem]}"
        self._taken.add(identifier)
        return identifier


def _simplified(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).replace("\N{GREEK SMALL LETTER MU}", "u")
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    words = "_".join(re.findall("[A-Za-z0-9]+", unaccented))[:_LONGEST]
    if not words:
        return "unnamed"
    return f"n{words}" if words[0].isdigit() else words
