"""Writes the caller's data as a file that the command reads."""

from __future__ import annotations

import contextlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, Collection, Iterator

from riskgym._errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def column_name(label: Any) -> str:
    """Name a column whose label may be of any type, or have several levels."""
    if isinstance(label, tuple):
        return "_".join(str(level) for level in label if level != "")
    return str(label)


def frame_of(data: Any) -> pd.DataFrame:
    """Make a frame, with text for its columns' names, of whatever holds rows."""
    import pandas as pd

    if hasattr(data, "to_pandas"):  # Arrow, Polars, xarray
        data = data.to_pandas()
    elif isinstance(data, Iterator):
        data = list(data)
    if isinstance(data, pd.Series):
        data = data.to_frame("value" if data.name is None else column_name(data.name))
    try:
        frame = pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"cannot read a {type(data).__name__} as a table: {error}") from None
    if frame.empty:
        raise InputError("the data has no rows")
    frame = frame.set_axis([column_name(label) for label in frame.columns], axis="columns")
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"the data has two columns named {name!r}; rename or drop one")
    return frame


def row_by_row(weights: Any, data: Any) -> Any:
    """Order weights as the data's rows: by label if both have an index, or else as they come."""
    import numpy as np
    import pandas as pd

    labelled = isinstance(weights, pd.Series) and isinstance(data, (pd.Series, pd.DataFrame))
    if labelled and not weights.index.equals(data.index):
        if not (weights.index.is_unique and data.index.isin(weights.index).all()):
            raise InputError(
                "the weights' index does not match the data's; to pair them by position, "
                "pass weights.to_numpy()"
            )
        weights = weights.reindex(data.index)
    return np.asarray(weights)


def with_index(frame: pd.DataFrame, wanted: Collection[str]) -> pd.DataFrame:
    """Make columns of the index's levels that have a name, hold dates or text, or are wanted."""
    import pandas as pd

    levels = {}
    for level, label in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if isinstance(values, pd.PeriodIndex):
            values = values.to_timestamp()
        if label is not None:
            levels[column_name(label)] = values
        elif values.inferred_type in ("datetime64", "datetime", "date"):
            levels["date"] = values
        elif values.inferred_type == "string" or "index" in wanted:
            levels["index"] = values
    added = pd.DataFrame({name: values for name, values in levels.items() if name not in frame})
    frame = frame.reset_index(drop=True)
    return pd.concat([added, frame], axis="columns") if added.shape[1] else frame


def write(frame: pd.DataFrame, stem: Path, wanted: Collection[str] = ()) -> Path:
    """Write Parquet, or JSON Lines if pyarrow is missing or a column is of mixed types."""
    import pandas as pd

    frame = with_index(frame, wanted)
    for name, dtype in frame.dtypes.items():  # the bins of pd.cut, and periods, are labels
        kind = dtype.categories.dtype if isinstance(dtype, pd.CategoricalDtype) else dtype
        if isinstance(kind, (pd.IntervalDtype, pd.PeriodDtype)):
            frame[name] = frame[name].astype(object).map(str, na_action="ignore")
    with contextlib.suppress(
        ImportError, TypeError, ValueError, OverflowError, NotImplementedError
    ):
        frame.to_parquet(stem.with_suffix(".parquet"), engine="pyarrow", index=False)
        return stem.with_suffix(".parquet")
    encode = json.JSONEncoder(default=lambda x: x.tolist() if hasattr(x, "tolist") else str(x))
    names, cells = list(frame.columns), frame.astype(object).where(frame.notna(), None)
    with stem.with_suffix(".jsonl").open("w", encoding="utf-8") as file:
        for row in cells.itertuples(index=False, name=None):
            file.write(encode.encode(dict(zip(names, row))) + "\n")
    return stem.with_suffix(".jsonl")


def read_log(path: Path) -> pd.DataFrame:
    """Read the CSV that collect wrote, keeping every bit and such labels as NA."""
    import pandas as pd

    return pd.read_csv(
        path,
        float_precision="round_trip",
        keep_default_na=False,
        low_memory=False,
        dtype={"allowed": str},
    )
