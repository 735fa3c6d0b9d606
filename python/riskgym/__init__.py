"""Train and evaluate policies for when the mean is the wrong objective.

Each function runs the riskgym command that this package holds, and its keywords are that
command's flags: `eval_episodes=500` is `--eval-episodes 500`, and a list repeats a flag.
"""

from riskgym._commands import (
    collect,
    evaluate,
    evaluate_log,
    frontier,
    load,
    risk,
    select,
    solve,
    train,
    train_log,
)
from riskgym._errors import Error, InputError, RiskgymWarning
from riskgym._policy import Policy
from riskgym._results import Frontier, Result, Run, Selection
from riskgym._spec import Spec

__version__: str

__all__ = [
    "Error",
    "Frontier",
    "InputError",
    "Policy",
    "Result",
    "RiskgymWarning",
    "Run",
    "Selection",
    "Spec",
    "collect",
    "evaluate",
    "evaluate_log",
    "frontier",
    "load",
    "risk",
    "select",
    "solve",
    "train",
    "train_log",
]


def _version(name: str) -> str:
    """Look the version up only when asked, as that takes longer than the rest of the import."""
    if name != "__version__":
        raise AttributeError(f"module 'riskgym' has no attribute {name!r}")
    from importlib import metadata

    return metadata.version("riskgym")


globals()["__getattr__"] = _version  # unseen by type checkers, which would then allow any name
