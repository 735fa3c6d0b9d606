"""What a peer prints for the harness."""

import json
import math


def report(seconds: float, value: float, work: int = 1, stderr: float = 0.0) -> None:
    print(json.dumps({"seconds": seconds, "work": work, "value": value, "stderr": stderr}))


def report_mean(seconds: float, steps: int, episodes: int, total: float, squares: float) -> None:
    """Report a mean return from the sums of the returns and of their squares."""
    mean = total / episodes
    report(seconds, mean, steps, math.sqrt((squares / episodes - mean * mean) / episodes))
