"""TOML as people type it, and plain words for what is wrong with it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from meshrates.model.syntax.place import Place
from meshrates.support.errors import InputError
from meshrates.support.files import read_text

# What word processors, web pages and joined files put in place of plain characters.
_PASTED = str.maketrans(
    dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\ufeff\x1a", "")
    | {"\u2212": "-"}
)
_HINTS = (
    (r'"[^"]*\\', "Write paths with /, or in single quotes."),
    (r"=\s*[-+]?\d+,\d", "Use a decimal point, and no commas in a number."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[-+]?(\.\d+|\d+\.)\s*(#|$)", "Put a digit on both sides of a decimal point."),
    (
        r"=\s*(?!true|false)([^\W\d]|[-+\d.eE]+\s*[^\W\deE]|[-+\d.eE]+\s*/)",
        "Put text, and numbers with units, in quotes.",
    ),
    (r"^\s*\[reactions\]", "Begin each reaction with [[reactions]], in double brackets."),
)


def read_toml(path: Path) -> tuple[dict[str, Any], Place]:
    text = read_text(path)
    try:
        try:
            content = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            text = text.translate(_PASTED)
            content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _explained(path, text, str(error)) from None
    return content, Place(str(path), text)


def _explained(path: Path, text: str, fault: str) -> InputError:
    lines = text.rstrip().split("\n")
    located = re.search(r"\(at line (\d+)", fault)
    number = min(int(located[1]), len(lines)) if located else len(lines)
    line = lines[number - 1].strip()
    hints = (hint for pattern, hint in _HINTS if re.search(pattern, line))
    cause = fault.split(" (at ")[0]
    default = (
        "Give each key and table once." if "Cannot" in cause else "Check its quotes and brackets."
    )
    return InputError(
        f"{path}, line {number}: {line[:60]!r} is not valid TOML ({cause[:1].lower()}{cause[1:]}). "
        f"{next(hints, default)}"
    )
