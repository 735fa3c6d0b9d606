"""The best mean of a table, and its plan. Arguments: plan|whole TABLE START HORIZON.

"plan" times the induction alone, and "whole" the reading of the files too.
"""

from __future__ import annotations

import statistics
import sys
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from reading import report


class Model(NamedTuple):
    successor: NDArray[Any]  # by outcome, action and state
    chance: NDArray[Any]  # likewise; 0 for padding and for the episode's end
    reward: NDArray[Any]  # expected, by action and state
    start: NDArray[Any]


def read(table_file: str, start_file: str) -> Model:
    table, starts = pd.read_csv(table_file), pd.read_csv(start_file)
    state, action, p = (table[name].to_numpy() for name in ("state", "action", "probability"))
    outcome = table.groupby(["state", "action"]).cumcount().to_numpy()
    shape = (outcome.max() + 1, action.max() + 1, state.max() + 1)
    successor, chance, reward = np.zeros(shape, np.intp), np.zeros(shape), np.zeros(shape)
    successor[outcome, action, state] = table["next_state"]
    chance[outcome, action, state] = p * (table["terminal"].to_numpy() == 0)
    reward[outcome, action, state] = p * table["reward"].to_numpy()
    start = np.bincount(starts["state"], starts["probability"], shape[2])
    return Model(successor, chance, reward.sum(0), start)


def solve(model: Model, horizon: int) -> tuple[float, NDArray[Any]]:
    value = np.zeros(model.start.size)
    plan = np.empty((horizon, value.size), np.intp)
    for time in reversed(range(horizon)):
        q = np.einsum("kas,kas->as", model.chance, value.take(model.successor, mode="clip"))
        q += model.reward
        plan[time] = q.argmax(0)
        value = q.max(0)
    return float(model.start @ value), plan


def main(part: str, table_file: str, start_file: str, horizon: str) -> None:
    seconds = []
    for _ in range(9):
        start = perf_counter()
        model = read(table_file, start_file)
        if part == "plan":
            start = perf_counter()
        value, _plan = solve(model, int(horizon))
        seconds.append(perf_counter() - start)
    report(statistics.median(seconds), value)


if __name__ == "__main__":
    main(*sys.argv[1:5])
