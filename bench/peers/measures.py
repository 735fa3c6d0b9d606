"""CVaR or CPT of a file of float64s, once they are in memory. Arguments: cvar|cpt FILE."""

from __future__ import annotations

import math
import sys
from time import perf_counter

import numpy as np
from numpy.typing import NDArray
from reading import report

CHUNK = 16_384  # the temporaries stay in the cache


def cvar(x: NDArray[np.float64], alpha: float = 0.05) -> float:
    k = math.ceil(alpha * x.size) - 1
    tail = np.partition(x, k)[: k + 1]
    return float(tail[k] - (tail[k] - tail).sum() / (alpha * x.size))


def prospect(sizes: NDArray[np.float64], n: int, curvature: float) -> float:
    """Weigh gains or losses, the largest first, as Tversky and Kahneman (1992) do."""
    total = 0.0
    for first in range(0, sizes.size, CHUNK):
        part = np.abs(sizes[first : first + CHUNK])
        p = np.arange(first, first + part.size + 1) / n
        rising = p**curvature
        weight = rising / (rising + (1 - p) ** curvature) ** (1 / curvature)
        total += float(part**0.88 @ np.diff(weight))
    return total


def cpt(x: NDArray[np.float64]) -> float:
    x = np.sort(x)
    zero = int(np.searchsorted(x, 0))
    return prospect(x[zero:][::-1], x.size, 0.61) - 2.25 * prospect(x[:zero], x.size, 0.69)


if __name__ == "__main__":
    samples = np.fromfile(sys.argv[2], "<f8")
    start = perf_counter()
    value = cvar(samples) if sys.argv[1] == "cvar" else cpt(samples)
    report(perf_counter() - start, value)
