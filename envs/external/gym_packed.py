"""The packed lists of docs/protocol.md, and a reply's vectors gathered for one."""

from __future__ import annotations

import binascii
import sys
from typing import Any

import numpy as np

from gym_spaces import Observations

UINT8, FLOAT32, FLOAT64 = np.dtype("u1"), np.dtype("f4"), np.dtype("f8")
NAMES = {UINT8: b"uint8", FLOAT32: b"float32", FLOAT64: b"float64"}  # dtype.name is slow


def pack(array: Any) -> list[bytes]:
    """Write an array as a JSON string, in pieces, so that a large one is copied only once more."""
    data = array if sys.byteorder == "little" else array.byteswap()
    return [b'"%b:' % NAMES[array.dtype], binascii.b2a_base64(data, newline=False), b'"']


def unpack(text: str) -> Any:
    """Read a list that riskgym has packed."""
    return np.frombuffer(binascii.a2b_base64(text.removeprefix("float64:")), "<f8")


class Vectors:
    """Gathers observations. A Box is copied as bytes, and never becomes Python numbers.

    The copy is made at once, since an environment may change the array in place.
    """

    def __init__(self, observations: Observations) -> None:
        self.observations, self.part = observations, observations.parts[0]
        self.boxed = observations.add == observations.add_box
        self.add = self.add_box if self.boxed else observations.add
        self.shape, declared = self.part.shape, self.part.space.dtype
        self.dtype = declared if declared in NAMES else FLOAT64
        self.rows: list[bytes] = []

    def add_box(self, observation: Any) -> None:
        """Copy a Box that has no index."""
        if not (
            type(observation) is np.ndarray
            and observation.dtype is self.dtype
            and observation.shape == self.shape
        ):
            array = self.part.array(observation)
            if self.dtype == UINT8 and array.dtype != UINT8:  # its numbers may not fit a byte
                self.rows = [np.frombuffer(row, UINT8).astype(float).tobytes() for row in self.rows]
                self.dtype = FLOAT64
            observation = array.astype(self.dtype)
        self.rows.append(observation.tobytes())

    def take(self) -> Any:
        """Return all the numbers that were added since the last call, as one flat array."""
        if self.boxed:
            array = np.frombuffer(b"".join(self.rows), self.dtype)
        else:
            array = np.array(self.observations.vectors, float)
        self.rows.clear()
        self.observations.vectors.clear()
        return array
