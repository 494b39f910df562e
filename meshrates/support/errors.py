"""The errors and the warning that meshrates raises on purpose."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """The input cannot be used. The message names the file, the cause and the remedy."""


class Mismatch(InputError):
    """An export contradicts itself, as after an edit. For `verify` this is a failed check."""


class CheckFailed(InputError):
    """The rates were computed, but are not fit to be written."""


class MeshratesWarning(UserWarning):
    """The work was done, with a limit that the user should know of."""


def warn(message: str) -> None:
    warnings.warn(message, MeshratesWarning, stacklevel=3)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that helps with a misspelt `word`: the nearest choice, or else all of them."""
    choices = list(dict.fromkeys(choices))
    by_lower_case = {choice.lower(): choice for choice in choices}
    if nearest := difflib.get_close_matches(str(word).lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not choices:
        return "There are none to choose from."
    return f"Choose from: {', '.join(choices)}."
