"""The doubly robust mean of always taking action 1, with estimated propensities. Argument: LOG.

Five folds each fit scikit-learn's histogram boosting, which stops early by default.
"""

import sys
from time import perf_counter

import numpy as np
import pandas as pd
from reading import report
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.model_selection import KFold

TARGET = 1


def terms(log_file: str, seed: int) -> np.ndarray:
    log = pd.read_csv(log_file, na_filter=False)
    x = log.filter(like="state_").to_numpy()
    action, reward = log["action"].to_numpy(), log["reward"].to_numpy()
    result = np.empty(len(log))
    for train, held in KFold(5, shuffle=True, random_state=seed).split(x):
        logger = HistGradientBoostingClassifier(random_state=seed).fit(x[train], action[train])
        outcome = HistGradientBoostingRegressor(categorical_features=[0], random_state=seed)
        outcome.fit(np.column_stack([action[train], x[train]]), reward[train])
        q = outcome.predict(np.column_stack([np.full(len(held), TARGET), x[held]]))
        weight = (action[held] == TARGET) / logger.predict_proba(x[held])[:, TARGET]
        result[held] = q + weight * (reward[held] - q)
    return result


if __name__ == "__main__":
    start = perf_counter()
    found = terms(sys.argv[1], int(sys.argv[2]))
    report(perf_counter() - start, found.mean(), stderr=found.std() / len(found) ** 0.5)
