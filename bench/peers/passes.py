"""Only the forward and backward passes of PPO's two 64/64 networks. Arguments: STEPS SEED.

The value is how far a gradient is from its finite difference, as a share of that.
"""

import sys
from itertools import pairwise
from time import perf_counter

import numpy as np
from numpy.typing import NDArray
from reading import report

Matrix = NDArray[np.float32]
Layers = list[tuple[Matrix, Matrix]]
ROWS, PASSES = 256, 4


def gradient(layers: Layers, x: Matrix) -> tuple[Matrix, Layers]:
    """Return the outputs, and the gradient of half the sum of their squares."""
    values = [x]
    for i, (weights, biases) in enumerate(layers):
        y = values[-1] @ weights
        y += biases
        values.append(np.tanh(y, out=y) if i < len(layers) - 1 else y)
    back, gradients = values[-1], []
    for i in reversed(range(len(layers))):
        gradients.append((values[i].T @ back, back.sum(axis=0)))
        if i > 0:
            back = back @ layers[i][0].T
            back *= 1 - values[i] * values[i]
    return values[-1], gradients[::-1]


def main(steps: int, seed: int) -> None:
    random = np.random.default_rng(seed)

    def normal(*shape: int) -> Matrix:
        return random.standard_normal(shape, dtype=np.float32) / np.float32(shape[0] ** 0.5)

    def network(outputs: int) -> Layers:
        return [(normal(a, b), normal(b)) for a, b in pairwise((4, 64, 64, outputs))]

    actor, critic = network(2), network(1)
    x = normal(4, ROWS).T.copy()
    start = perf_counter()
    for _ in range(steps // ROWS * PASSES):
        gradient(actor, x)
        gradient(critic, x)
    took = perf_counter() - start

    slope = gradient(actor, x)[1][0][0]
    size = float(np.linalg.norm(slope))

    def loss(move: float) -> float:
        moved = actor[0][0] + slope * np.float32(move / size)
        return float(np.square(gradient([(moved, actor[0][1]), *actor[1:]], x)[0]).sum() / 2)

    report(took, abs((loss(0.01) - loss(-0.01)) / 0.02 / size - 1), steps)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
