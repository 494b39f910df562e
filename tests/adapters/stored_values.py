"""Every value that an export stores, with a way to change it. Nothing here knows a layout.

Each function yields (field, change). A field is a path of names without indices, and `change`
alters one value of it in place.
"""

import functools
import json
import operator
import re
from pathlib import Path

import h5py
import numpy as np
from lxml import etree
from scipy import io, sparse

from meshrates_adapters import textarrays
from tests.adapters.urdme.files import load

_NUMBER = re.compile(r"(?<![\w.])\d+\.?\d*(?:[eE][-+]?\d+)?(?![\w.])")
_C_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)


def changed(value, random):
    """Another value of the same type, far beyond any tolerance."""
    if isinstance(value, bool):
        return not value
    if isinstance(value, str):
        bare = _C_COMMENT.sub(lambda comment: " " * len(comment[0]), value)
        if not (numbers := list(_NUMBER.finditer(bare))):
            return value + "x"
        number = numbers[random.integers(len(numbers))]
        other = changed(int(number[0]) if number[0].isdigit() else float(number[0]), random)
        return f"{value[: number.start()]}{other}{value[number.end() :]}"
    if isinstance(value, np.ndarray):
        value, index = value.copy(), random.integers(value.size)
        value.flat[index] = changed(value.flat[index].item(), random)
        return value
    if sparse.issparse(value):
        value = value.copy()
        value.data = changed(value.data, random)
        return value
    return 1 if value is None else value + 1 if float(value).is_integer() else 1.5 * value + 0.01


def leaves(tree, path=()):
    if isinstance(tree, dict | list):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(branch, (*path, key))
    else:
        yield path, tree


def with_leaf(tree, path, value):
    if not path:
        return value
    tree = tree.copy()
    tree[path[0]] = with_leaf(tree[path[0]], path[1:], value)
    return tree


def _in_tree(tree, save, random, prefix=()):
    """JSON, or MATLAB's structs, with any JSON and encoded arrays inside them."""
    for path, value in leaves(tree):
        field = (*prefix, *(key for key in path if isinstance(key, str)))

        def put(other, path=path):
            save(with_leaf(tree, path, other))

        if isinstance(value, np.ndarray) and value.dtype.kind == "U":
            value = "".join(value.ravel())
        holder = functools.reduce(operator.getitem, path[:-1], tree)
        if path[-1:] == ("text",) and "length" in holder:
            yield from _in_encoded(textarrays.TextArray(**holder), put, random, field)
        elif isinstance(value, str) and value.startswith(("{", "[")):
            yield from _in_json(value, put, random, field)
        elif getattr(value, "size", 1):
            yield field, lambda put=put, value=value: put(changed(value, random))


def _in_json(text, save, random, prefix=()):
    return _in_tree(json.loads(text), lambda tree: save(json.dumps(tree)), random, prefix)


def _in_encoded(stored, save, random, prefix):
    def change():
        array = textarrays.decode_all([stored], Path(__file__))[stored.name]
        save(textarrays.encode(stored.name, changed(array, random)).text)

    if stored.length:
        yield (*prefix, re.sub(r"_\d+$", "", stored.name)), change


def _in_xml(path, random):
    root = etree.fromstring(path.read_bytes())

    def saver(assign, original):
        def save(value):
            assign(value)
            path.write_bytes(etree.tostring(root))
            assign(original)

        return save

    for element in root.iter("{*}*"):
        line = [*reversed(list(element.iterancestors())), element]
        field = tuple(etree.QName(node).localname for node in line)
        for name, value in element.items():
            save = saver(functools.partial(element.set, name), value)
            yield from _in_tree(value, save, random, (*field, etree.QName(name).localname))
        save = saver(functools.partial(setattr, element, "text"), element.text)
        if field[-1] == "chunk":
            name, kind, length = map(element.getparent().get, ("name", "type", "length"))
            stored = textarrays.TextArray(name, kind, int(length), element.text)
            yield from _in_encoded(stored, save, random, field)
        elif (element.text or "").strip():
            section = (element.get("name"),) if field[-1] == "json" else ()
            yield from _in_tree(element.text, save, random, (*field, *section))


def _in_hdf5(path, random):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        values = {name: file[name][()] for name in names if isinstance(file[name], h5py.Dataset)}
    for name, value in values.items():

        def save(other, name=name):
            if isinstance(other, str):
                other = np.frombuffer(other.encode("utf-16-le"), "<u2")[:, None]
            with h5py.File(path, "r+") as file:
                attributes = dict(file[name].attrs)
                del file[name]
                file.create_dataset(name, data=other).attrs.update(attributes)

        if value.dtype == "<u2":
            yield from _in_tree(value.tobytes().decode("utf-16-le"), save, random, name.split("/"))
        elif value.dtype.kind != "S":  # Octave's names of types are part of its container
            yield from _in_tree(np.asarray(value), save, random, name.split("/"))


def stored_values(path, random):
    if path.suffix == ".mat":
        return _in_tree(load(path), functools.partial(io.savemat, path), random)
    if path.suffix in (".h5", ".xml"):
        return (_in_hdf5 if path.suffix == ".h5" else _in_xml)(path, random)
    text = path.read_text(encoding="utf-8")
    comments = "".join(re.findall(r"^%.*\n", text, re.MULTILINE))

    def save(body):
        path.write_text(comments + body, encoding="utf-8")

    return _in_tree(text.removeprefix(comments), save, random, (path.name,))
