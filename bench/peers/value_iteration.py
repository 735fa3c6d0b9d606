"""The best mean of a table, and its plan. Arguments: plan|whole TABLE START HORIZON.

"plan" times the induction alone, once it is warm. "whole" does the job once, for the
caller to time. It leaves out pandas, whose import would take longer than all the rest.
"""

from __future__ import annotations

import sys
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from reading import report


class Model(NamedTuple):
    successor: NDArray[Any]  # by outcome, action and state
    chance: NDArray[Any]  # likewise; 0 for padding and for the episode's end
    reward: NDArray[Any]  # expected, by action and state
    start: NDArray[Any]


def columns(file: str) -> dict[str, NDArray[Any]]:
    with open(file) as lines:
        names = next(lines).strip().split(",")
        return dict(zip(names, np.loadtxt(lines, delimiter=",", ndmin=2).T, strict=True))


def read(table_file: str, start_file: str) -> Model:
    table, starts = columns(table_file), columns(start_file)
    state, action = (table[name].astype(np.intp) for name in ("state", "action"))
    p = table["probability"]
    pair = state * (action.max() + 1) + action  # the rows are in this order
    outcome = np.arange(pair.size) - np.searchsorted(pair, pair)
    shape = (outcome.max() + 1, action.max() + 1, state.max() + 1)
    successor, chance, reward = np.zeros(shape, np.intp), np.zeros(shape), np.zeros(shape)
    successor[outcome, action, state] = table["next_state"]
    chance[outcome, action, state] = p * (table["terminal"] == 0)
    reward[outcome, action, state] = p * table["reward"]
    start = np.bincount(starts["state"].astype(np.intp), starts["probability"], shape[2])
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
    model, seconds = read(table_file, start_file), []
    for _ in range(9 if part == "plan" else 1):
        start = perf_counter()
        value, _plan = solve(model, int(horizon))
        seconds.append(perf_counter() - start)
    report(sorted(seconds)[len(seconds) // 2], value)


if __name__ == "__main__":
    main(*sys.argv[1:5])
