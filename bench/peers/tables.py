"""Write Gymnasium's own transition tables as CSV files. Argument: FOLDER."""

import sys
from pathlib import Path
from typing import Any

from gymnasium.envs.toy_text.frozen_lake import FrozenLakeEnv
from gymnasium.envs.toy_text.taxi import TaxiEnv


def write(folder: Path, name: str, env: Any) -> None:
    rows = [
        f"{state},{action},{successor},{p},{reward},{int(terminal)}\n"
        for state, actions in env.P.items()
        for action, outcomes in actions.items()
        for p, successor, reward, terminal in outcomes
    ]
    header = "state,action,next_state,probability,reward,terminal\n"
    (folder / f"{name}.csv").write_text(header + "".join(rows))
    starts = [f"{state},{p}\n" for state, p in enumerate(env.initial_state_distrib) if p > 0]
    (folder / f"{name}_start.csv").write_text("state,probability\n" + "".join(starts))


if __name__ == "__main__":
    write(Path(sys.argv[1]), "frozenlake4x4", FrozenLakeEnv())
    write(Path(sys.argv[1]), "taxi_rainy", TaxiEnv(is_rainy=True))
