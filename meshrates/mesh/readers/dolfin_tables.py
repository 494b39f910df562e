"""DOLFIN XML as tables: each row is an element, and each column one of its attributes."""

import re
from dataclasses import dataclass, field

import numpy as np

from meshrates.mesh.readers.parsing.scanner import Scanner, cut_short, damaged, numbers_in, whole
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.arrays import Floats, Ints
from meshrates.support.containers.xmlfile import scan_xml

_ROWS = {"vertex", "interval", "triangle", "tetrahedron", "quadrilateral", "hexahedron"}
_ROWS |= {"entity", "value"}

UNSET = 2**32 - 1  # and above: the largest unsigned number, of either width
_BATCH = 50_000  # rows held as dictionaries, which are large, before they become arrays


@dataclass
class DolfinTable:
    tag: str
    attributes: dict[str, str]
    in_data: bool  # among the mesh's auxiliary arrays, which are not regions
    row_tag: str = ""
    rows: list[dict[str, str]] = field(default_factory=list)
    _columns: dict[str, list[str]] = field(default_factory=dict)
    _length: int = 0

    def pack(self) -> None:
        """Join the rows so far into one text to a column, which takes far less memory."""
        for name in self.rows[0] if self.rows else ():
            texts = [row.get(name, "") for row in self.rows]
            self._columns.setdefault(name, []).append(" ".join(texts))
        self._length += len(self.rows)
        self.rows.clear()

    def number(self, attribute: str, default: int = -1) -> int:
        text = self.attributes.get(attribute)
        return default if text is None else numbers_in(text).integer()

    def has(self, column: str) -> bool:
        return column in self._columns

    def floats(self, column: str) -> Floats:
        values = self._column(column).floats()
        self._check_length(len(values), column)
        return values

    def integers(self, column: str) -> Ints:
        if column == "value":
            values = self.floats(column)
            return whole(np.where(values >= UNSET, -1, values), "a tag")
        numbers = self._column(column).integers()
        self._check_length(len(numbers), column)
        return numbers

    def order(self) -> Ints:
        """The rows in the order of their `index`."""
        if self._length < self.number("size"):
            raise cut_short()
        index = self.integers("index")
        order = np.argsort(index, kind="stable")
        if not np.array_equal(index[order], np.arange(len(index))):
            raise damaged(f"the indices in <{self.tag}> do not run from 0 to {len(index) - 1}")
        return order

    def _column(self, column: str) -> Scanner:
        text = " ".join(self._columns.get(column, ()))
        if "np." in text:  # under NumPy 2, meshio writes 3 as np.int64(3)
            text = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text)
        return Scanner(text.encode(), first_line=None)

    def _check_length(self, length: int, column: str) -> None:
        if length != self._length:
            raise damaged(f"not every <{self.row_tag}> has one number for '{column}'")


def read_tables(source: Source) -> list[DolfinTable]:
    """One table for each element that is not a row, in the order of the file."""
    tables = [DolfinTable("", {}, in_data=False)]

    def on_element(tag: str, attributes: dict[str, str]) -> None:
        table = tables[-1]
        if tag != table.row_tag:
            tag = tag.rpartition("}")[2]
            if tag not in _ROWS:
                in_data = tag == "data" or (table.in_data and tag != "domains")
                tables.append(DolfinTable(tag, dict(attributes), in_data))
                return
            if table.row_tag not in ("", tag):
                raise damaged(f"<{table.tag}> holds both <{table.row_tag}> and <{tag}>")
            table.row_tag = tag
        table.rows.append(attributes)
        if len(table.rows) == _BATCH:
            table.pack()

    scan_xml(source.data, source.path, on_element)
    for table in tables:
        table.pack()
    return tables
