"""Encoding arrays as text for the PNG chunks of a marks file: row by row, deflated, and in Base64."""

import base64
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray


def packed(values: NDArray[Any]) -> str:
    """Encode an array as text. Booleans take one bit each, and numbers are little-endian."""
    plain = np.packbits(values) if values.dtype == bool else values.astype(values.dtype.newbyteorder("<"))
    return base64.b64encode(zlib.compress(plain.tobytes(), 3)).decode()


def unpacked(text: str, shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
    """Decode the text from `packed`.

    Data of the wrong size raises ValueError. Decompression stops just past the expected size.
    """
    count, kind = math.prod(shape), np.dtype(dtype)
    size = -(-count // 8) if kind.kind == "b" else count * kind.itemsize
    data = zlib.decompressobj().decompress(base64.b64decode(text, validate=True), size + 1)
    if len(data) != size:
        raise ValueError("an array of another size")
    if kind.kind == "b":
        return np.unpackbits(np.frombuffer(data, np.uint8), count=count).view(bool).reshape(shape)
    return np.frombuffer(data, kind.newbyteorder("<")).astype(kind).reshape(shape)
