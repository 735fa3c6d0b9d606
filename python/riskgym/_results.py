"""What the commands return."""

from __future__ import annotations

import html
import io
import math
from typing import TYPE_CHECKING, Any

from riskgym._errors import Error, RiskgymWarning
from riskgym._policy import Policy

if TYPE_CHECKING:
    import pandas as pd

NUMBERS = ("value", "stderr", "lower", "upper", "mean", "mean_stderr", "mean_lower", "mean_upper")


class Result:
    """A command's estimates. Each key of its JSON is also an attribute, such as `episodes`."""

    _rows = "results"

    def __init__(self, json: dict[str, Any]) -> None:
        self.json = json

    def __getattr__(self, key: str) -> Any:
        try:
            return vars(self)["json"][key]
        except KeyError:
            raise AttributeError(f"the result has no {key!r}") from None

    def _first(self) -> dict[str, Any]:
        if not self.json.get(self._rows):
            raise Error("the folder holds a policy but no scores; get them from evaluate")
        row: dict[str, Any] = self.json[self._rows][0]
        return row

    def _number(self, key: str) -> float:
        number = self._first().get(key)
        return math.nan if number is None else float(number)

    def _frame(self, key: str) -> pd.DataFrame:
        import pandas as pd

        frame = pd.DataFrame(self.json.get(key) or [])
        return frame.astype({name: float for name in NUMBERS if name in frame})

    @property
    def value(self) -> float:
        """The first row's value. Like the other numbers, it is NaN if it is undefined."""
        return self._number("value")

    @property
    def stderr(self) -> float:
        """The first row's standard error."""
        return self._number("stderr")

    @property
    def lower(self) -> float:
        """The lower end of the first row's interval."""
        return self._number("lower")

    @property
    def upper(self) -> float:
        """The upper end of the first row's interval."""
        return self._number("upper")

    @property
    def table(self) -> pd.DataFrame:
        """A row for each policy and measure."""
        return self._frame(self._rows)

    @property
    def differences(self) -> pd.DataFrame:
        """Each later policy less the first, with paired intervals."""
        return self._frame("differences")

    @property
    def floors(self) -> pd.DataFrame:
        """A row for each floor of `subject_to`, with its estimate, `at_least` and `verdict`."""
        return self._frame("floors")

    @property
    def diagnostics(self) -> pd.DataFrame:
        """A row on each policy's importance weights, if there are any."""
        return self._frame("diagnostics")

    @property
    def warnings(self) -> list[RiskgymWarning]:
        """The warnings that came with the result."""
        pairs = zip(self.json.get("warnings") or (), self.json.get("warning_kinds") or ())
        return [RiskgymWarning(message, kind) for message, kind in pairs]

    def _parts(self) -> list[str | pd.DataFrame]:
        parts: list[str | pd.DataFrame] = [self.table] if self.json.get(self._rows) else []
        if self.json.get("gains"):
            verdict = f"Verdict: {self.json['verdict']}, as {self.json['reason']}."
            parts += ["Gains over the logging policy:", self._frame("gains"), verdict]
        elif self.json.get("differences"):
            parts += ["Differences from the first policy:", self.differences]
        if self.json.get("floors"):
            parts += ["Floors:", self.floors]
        parts += self.json.get("notes") or ()
        return [*parts, *(f"Warning: {warning}" for warning in self.warnings)]

    def __repr__(self) -> str:
        parts = [p if isinstance(p, str) else p.to_string(index=False) for p in self._parts()]
        return "\n".join(parts) or f"<riskgym.{type(self).__name__} without scores>"

    def _repr_html_(self) -> str:
        parts = [
            f"<p>{html.escape(p)}</p>" if isinstance(p, str) else p.to_html(index=False)
            for p in self._parts()
        ]
        # The classes keep Jupyter from reading text between dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts) or "No scores"}</div>'


class Run(Result):
    """A policy with its scores, of which the first is the objective."""

    def __init__(self, json: dict[str, Any], policy: Policy, metrics: bytes = b"") -> None:
        super().__init__(json)
        self.policy, self._metrics = policy, metrics

    @property
    def metrics(self) -> pd.DataFrame:
        """The learning curve, with a row for each iteration."""
        import pandas as pd

        return pd.read_csv(io.BytesIO(self._metrics)) if self._metrics else pd.DataFrame()

    @property
    def gains(self) -> pd.DataFrame:
        """After `train_log`, the learned policy less the logging one, with paired intervals."""
        return self._frame("gains")

    def act(self, observation: Any, *arguments: Any, **keywords: Any) -> Any:
        """Short for `policy.act`."""
        return self.policy.act(observation, *arguments, **keywords)


class Frontier(Result):
    """The points of `frontier`, from the best mean to the safest: a row and a policy for each."""

    _rows = "points"

    def __init__(self, json: dict[str, Any], policies: list[Policy]) -> None:
        super().__init__(json)
        self.policies = policies


class Selection(Result):
    """The alternatives of `select`. Its `value` and `stderr` are those of the best."""

    _rows = "alternatives"

    def _first(self) -> dict[str, Any]:
        row: dict[str, Any] = self.json[self._rows][self.json["best"]]
        return row

    @property
    def name(self) -> str:
        """The name of the best, whose index is `best`."""
        return str(self._first()["name"])

    def _parts(self) -> list[str | pd.DataFrame]:
        chance = self.json["probability"]
        sure = "" if chance is None else f", with probability {chance:.3g}"
        return [f"The best is {self.name}{sure}.", *super()._parts()]
