"""A 256 x 64 x 64 product in float32, by NumPy's BLAS. Argument: how many times."""

import sys
from time import perf_counter

import numpy as np
from numpy.typing import NDArray
from reading import report

ROWS, WIDTH = 256, 64


def eighths(rows: int, period: int) -> NDArray[np.float32]:
    entries = (np.arange(rows * WIDTH) % period - period // 2) / 8
    return entries.astype(np.float32).reshape(rows, WIDTH)


if __name__ == "__main__":
    x, weights = eighths(ROWS, 17), np.ascontiguousarray(eighths(WIDTH, 13).T)
    outputs = x @ weights
    start = perf_counter()
    for _ in range(int(sys.argv[1])):
        np.matmul(x, weights, out=outputs)
    report(perf_counter() - start, float(np.square(outputs, dtype=np.float64).sum()))
