"""CVaR at 0.05 of a policy table, by weighted importance sampling. Arguments: LOG POLICY."""

import sys
from time import perf_counter

import numpy as np
import pandas as pd
from reading import report

ALPHA = 0.05
COLUMNS = {
    "episode": "int32",
    "state": "category",
    "action": "category",
    "reward": "float64",
    "propensity": "float64",
}


def estimate(log_file: str, policy_file: str) -> float:
    log = pd.read_csv(log_file, usecols=list(COLUMNS), dtype=COLUMNS, na_filter=False)
    state, action, episode = log["state"].cat, log["action"].cat, log["episode"].to_numpy()
    target = (
        pd.read_csv(policy_file)
        .pivot(index="state", columns="action", values="probability")
        .reindex(index=state.categories, columns=action.categories)
        .fillna(0)
        .to_numpy()
    )
    ratio = target[state.codes.to_numpy(), action.codes.to_numpy()]
    ratio /= log["propensity"].to_numpy()
    with np.errstate(divide="ignore"):
        weights = np.exp(np.bincount(episode, np.log(ratio, out=ratio)))
    returns = np.bincount(episode, log["reward"].to_numpy())

    order = np.argsort(returns)
    mass = np.cumsum(weights[order])
    var = returns[order[np.searchsorted(mass, ALPHA * mass[-1])]]
    return float(var - weights @ np.maximum(var - returns, 0) / (ALPHA * mass[-1]))


if __name__ == "__main__":
    start = perf_counter()
    value = estimate(sys.argv[1], sys.argv[2])
    report(perf_counter() - start, value)
