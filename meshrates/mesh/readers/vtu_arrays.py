"""The arrays of VTK's XML formats: text, base64 or appended bytes, compressed or not."""

import binascii
import lzma
import re
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing.scanner import Scanner, cut_short, damaged, numbers_in, shown
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.containers.xmlfile import Element, parse_xml

NUMBER_TYPES = {
    **{f"Int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"UInt{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
    "Float32": "f4",
    "Float64": "f8",
}

_APPENDED = re.compile(rb"(<AppendedData[^<>]*>)\s*_")


class Document:
    def __init__(self, source: Source) -> None:
        self._allowance = source.allowance
        data, self._appended = source.data, b""
        if match := _APPENDED.search(data):  # what follows need not be XML
            self._appended = data[match.end() :]
            data = data[: match.end(1)] + b"</AppendedData></VTKFile>"
        self.root = parse_xml(data, source.path)
        self._is_raw = self.root.find("AppendedData[@encoding='raw']") is not None
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._size_type = self._order + ("u8" if self.root.get("header_type") == "UInt64" else "u4")
        self._compressor = self.root.get("compressor", "")

    def values(self, array: Element) -> NDArray[Any]:
        if (kind := array.get("type", "")) not in NUMBER_TYPES:
            raise damaged(f"an array has the unknown type {shown(kind)}")
        dtype = np.dtype(self._order + NUMBER_TYPES[kind])
        text = (array.text or "") + "".join(child.tail or "" for child in array)
        encoding = array.get("format", "ascii").lower()
        if encoding == "ascii":
            return numbers_in(text).floats() if dtype.kind == "f" else numbers_in(text).integers()
        try:
            content = self._unpacked(self._packed(array, text, encoding))
        except (binascii.Error, zlib.error, lzma.LZMAError):
            raise damaged(f"the array {shown(array.get('Name', ''))} is damaged") from None
        return np.frombuffer(content, dtype, len(content) // dtype.itemsize)

    def _packed(self, array: Element, text: str, encoding: str) -> Scanner:
        if encoding != "appended":
            return Scanner(_from_base64(text.encode()))
        offset = numbers_in(array.get("offset")).count()
        if self._is_raw:
            scanner = Scanner(self._appended)
            scanner.position = offset
            return scanner
        offsets = (numbers_in(text).count() for text in self.root.xpath("//@offset"))
        end = min((other for other in offsets if other > offset), default=None)
        return Scanner(_from_base64(self._appended[offset:end].partition(b"<")[0]))

    def _unpacked(self, packed: Scanner) -> bytes:
        if not packed.data:
            return b""
        if not self._compressor:
            size = int(packed.binary(self._size_type, 1)[0])
            self._allowance.spend(min(size, len(packed.data)))
            return packed.binary(np.uint8, size).tobytes()
        blocks, full_size, last_size = packed.binary(self._size_type, 3).tolist()
        lengths = packed.binary(self._size_type, blocks).tolist()
        sizes = [full_size] * (blocks - 1) + [last_size or full_size] * (blocks > 0)
        self._allowance.spend(sum(sizes))
        return b"".join(
            self._expanded(packed.binary(np.uint8, length), size)
            for length, size in zip(lengths, sizes, strict=True)
        )

    def _expanded(self, block: NDArray[Any], size: int) -> bytes:
        stream: Any
        if self._compressor == "vtkZLibDataCompressor":
            stream = zlib.decompressobj()
        elif self._compressor == "vtkLZMADataCompressor":
            stream = lzma.LZMADecompressor(memlimit=2**28)
        else:
            raise Defect(
                f"the compression {shown(self._compressor)} is not supported. "
                "Save with ZLib, LZMA or none."
            )
        content: bytes = stream.decompress(block, size + 1)
        if len(content) != size or not stream.eof:
            raise cut_short()
        return content


def _from_base64(text: bytes) -> bytes:
    """Some writers encode the header apart from the data, which leaves padding between them."""
    parts = (part for part in text.split(b"=") if part.strip())
    return b"".join(binascii.a2b_base64(part + b"==") for part in parts)
