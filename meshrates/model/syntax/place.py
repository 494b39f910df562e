"""Where in a model a mistake is: the file, the line and the key."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from meshrates.support.errors import InputError, warn

Keys: TypeAlias = tuple[str | int, ...]

_TOKEN = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|' r"'''.*?'{3,5}|" r'"(?:\\.|[^"\\])*"|' r"'[^']*'|"
    r"#[^\n]*|[\[\]{}=,\n]|" r"""[^\s\[\]{}=,#"']+""",
    re.DOTALL,
)  # fmt: skip


@dataclass(frozen=True)
class Place:
    """A key of a model. `text` is the TOML that holds it, if the model came from a file."""

    source: str
    text: str = field(default="", repr=False)
    keys: Keys = ()

    def __truediv__(self, key: str | int) -> "Place":
        return replace(self, keys=(*self.keys, key))

    def __str__(self) -> str:
        lines = _KeyFinder(self.text).lines
        enclosing = (self.keys[:length] for length in range(len(self.keys), 0, -1))
        line = next((f"line {lines[keys]}" for keys in enclosing if keys in lines), "")
        path = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in self.keys)
        return ", ".join(part for part in (self.source, line, path[1:]) if part)

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")

    def warn(self, message: str) -> None:
        warn(f"{self}: {message}")


class _KeyFinder:
    """The line of every key in valid TOML, which `tomllib` does not keep."""

    def __init__(self, text: str) -> None:
        self.lines: dict[Keys, int] = {}
        self._line = 1
        self._tokens = self._scan(text)
        self._array_lengths: dict[Keys, int] = {}
        table: Keys = ()
        for token in self._tokens:
            if token == "[":
                table = self._header()
            else:
                self._pair(table, token)

    def _scan(self, text: str) -> Iterator[str]:
        for token in _TOKEN.findall(text):
            if token != "\n" and not token.startswith("#"):
                yield token
            self._line += token.count("\n")

    def _header(self) -> Keys:
        token = next(self._tokens)
        is_array = token == "["
        *outer, last = self._key(next(self._tokens) if is_array else token, "]")
        keys: Keys = ()
        for name in outer:
            keys = (*keys, name)
            if keys in self._array_lengths:
                keys = (*keys, self._array_lengths[keys] - 1)
        keys = (*keys, last)
        if is_array:
            next(self._tokens)
            self._array_lengths[keys] = self._array_lengths.get(keys, 0) + 1
            keys = (*keys, self._array_lengths[keys] - 1)
        self._record(keys)
        return keys

    def _key(self, token: str, end: str) -> Keys:
        written = ""
        while token != end:
            written, token = written + token, next(self._tokens)
        names, nested = [], tomllib.loads(f"{written} = {{}}")
        while nested:
            [(name, nested)] = nested.items()
            names.append(name)
        return tuple(names)

    def _pair(self, table: Keys, token: str) -> None:
        self._value((*table, *self._key(token, "=")), next(self._tokens))

    def _value(self, keys: Keys, token: str) -> None:
        self._record(keys)
        if token in ("[", "{"):
            entries = iter(lambda: next(self._tokens), "]" if token == "[" else "}")
            for index, first in enumerate(entry for entry in entries if entry != ","):
                if token == "[":
                    self._value((*keys, index), first)
                else:
                    self._pair(keys, first)

    def _record(self, keys: Keys) -> None:
        for length in range(1, len(keys) + 1):
            self.lines.setdefault(keys[:length], self._line)
