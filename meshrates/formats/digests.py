"""A digest of each part of an archive, by which a later edit is found and named.

Reactions, units and labels cannot be recomputed, as figures can. The digests show accidents and
edits by hand. They are no signature: whoever can write the file can also renew them.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

EDITABLE_ARRAYS = ("initial", "times")  # users set these for each experiment

_KEY = "digests"
_ORDER = "the order of its parts"
_DIGITS = 16  # hexadecimal: an edit keeps its digest once in 2e19 times

Document = Mapping[str, Any]
Arrays = Mapping[str, NDArray[Any]]


def with_digests(document: Document, arrays: Arrays) -> dict[str, Any]:
    return {**document, _KEY: _digests(document, arrays)}


def edits_in(document: Document, arrays: Arrays) -> tuple[str, ...]:
    """A clause for each part that is not as written, such as "reactions[decay] was changed"."""
    if _KEY not in document:
        certificates = [operator["certificate"] for operator in document["operators"]]
        is_version_1 = all(part["version"] == 1 for part in (document, *certificates))
        return () if is_version_1 else ("its digests were removed",)
    recorded = document[_KEY]
    # An adapter may add keys of its own after packing.
    packed = {label.partition("[")[0] for label in recorded}
    found = _digests({key: document[key] for key in document if key in packed}, arrays)
    edits = differences(recorded, found)
    return tuple([edit for edit in edits if not edit.startswith(_ORDER)] or edits)


def differences(recorded: Mapping[str, str], found: Mapping[str, str]) -> list[str]:
    """A clause for each label whose digest was changed, removed or added."""
    return [
        f"{label} was {'changed' if label in found else 'removed'}"
        for label in recorded
        if recorded[label] != found.get(label)
    ] + [f"{label} was added" for label in found if label not in recorded]


def _digests(document: Document, arrays: Arrays) -> dict[str, str]:
    parts = list(_parts(document, arrays))
    parts.append((_ORDER, [label for label, _ in parts]))
    contents: dict[str, list[Any]] = {}
    for label, content in parts:
        contents.setdefault(label, []).append(content)
    return {label: _digest(_canonical(content)) for label, content in contents.items()}


def _parts(document: Document, arrays: Arrays) -> Iterator[tuple[str, Any]]:
    """Each array, each entry of a list of records, and each other key, with its label."""
    for key, value in sorted(document.items()):
        if key == "arrays":
            for name in sorted(set(value).difference(EDITABLE_ARRAYS)):
                yield f"arrays[{name}]", [value[name], _digest(_little_endian(arrays[name]))]
        elif isinstance(value, list) and all(isinstance(entry, dict) for entry in value):
            yield key, None  # so that an empty list is known to have been packed
            for index, entry in enumerate(value):
                if "name" in entry:
                    yield f"{key}[{entry['name']}]", entry
                else:
                    yield from ((f"{key}[{index}].{name}", entry[name]) for name in sorted(entry))
        else:
            yield key, value


def _canonical(content: Any) -> bytes:
    """The same for JSON that another program has saved with sorted keys, or 1.0 as 1."""

    def number(text: str) -> float:
        return float(text) + 0.0  # -0 becomes 0

    plain = json.loads(json.dumps(content), parse_int=number, parse_float=number)
    return json.dumps(plain, sort_keys=True).encode()


def _little_endian(array: NDArray[Any]) -> memoryview:
    unsigned_zeros = array + 0.0 if array.dtype.kind == "f" else array
    return np.ascontiguousarray(unsigned_zeros, array.dtype.newbyteorder("<")).ravel().data


def _digest(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:_DIGITS]
