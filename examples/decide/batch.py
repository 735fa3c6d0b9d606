"""Ship, inspect or scrap a batch, after finding 1 defect in 200 of its parts.

riskgym decide --problem 'exec:python3 examples/decide/batch.py'
"""

import json
import math
import sys


def send(message: dict[str, object]) -> None:
    print("@@riskgym", json.dumps(message), flush=True)


def answer(rate: float) -> dict[str, object]:
    """Give the defect rate's posterior under a flat prior, and each action's pay."""
    if not 0 < rate < 1:
        return {"impossible": True}
    recall = 2000 if rate > 0.03 else 0
    return {
        "log_density": math.log(rate) + 199 * math.log1p(-rate),
        "utilities": [10 - recall, 6 - 100 * rate, 0],
    }


def main() -> None:
    actions = ["ship", "inspect", "scrap"]
    send({"version": 1, "kind": "decide", "actions": actions, "start": [0.01]})
    for line in sys.stdin:
        send(answer(json.loads(line)["point"][0]))


if __name__ == "__main__":
    main()
