"""Comparing two C texts as a compiler reads them."""

import re

# GCC and Clang also join lines that have blanks after the backslash.
_SPLICE = re.compile(r"\\[ \t\f\v\0]*\n")
_TOKEN = re.compile(
    r"""(?P<blank> [ \t\f\v]+ | /\*.*?\*/ | //[^\n]* )
    | "(?:\\.|[^"\\\n])*" | '(?:\\.|[^'\\\n])*'
    | \.?\d(?:[eEpP][-+]|[\w.])* | \w+
    | \+\+ | -- | -> | && | \|\| | \#\# | <<=? | >>=? | [-+*/%&|^<>=!]= | /\*.* | .""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)


def same_code(left: str, right: str) -> bool:
    """Whether they differ only in comments, and in spacing that has no meaning."""
    # Under -std=c99, which URDME asks for, ??/ is a backslash. Under other flags it is not.
    backslashes = ("??/", "\\") if "??/" in left + right else ("\\",)
    return all(
        _tokens(left.replace("??/", backslash)) == _tokens(right.replace("??/", backslash))
        for backslash in backslashes
    )


def _tokens(text: str) -> list[str]:
    """The tokens, with a line end on each side of a directive."""
    tokens: list[str] = []
    line: list[str] = []
    for match in _TOKEN.finditer(_SPLICE.sub("", re.sub(r"\r\n?", "\n", text)) + "\n"):
        if match[0] == "\n":
            tokens += ["\n", *line, "\n"] if line[:1] == ["#"] else line
            line = []
        elif not match["blank"]:
            line.append(match[0])
            names_macro = len(line) == 3 and line[:2] == ["#", "define"]
            if names_macro and match.string.startswith("(", match.end()):
                line.append("with parameters")  # after a blank, the bracket would start its body
    return tokens
