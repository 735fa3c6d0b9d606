"""Save small tables as people do, into the folder given, for the scripts beside this file."""

import os
import sys
import zipfile
from typing import Any

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

DAYS = pd.date_range("2024-01-02", periods=5, name="Date")


def save_everywhere(frame: Any, name: str) -> None:
    frame.to_excel(f"{name}.xlsx", index=False)
    frame.to_csv(f"{name}.csv.zip", index=False)
    frame.to_json(f"{name}.json")
    frame.to_json(f"{name}_records.json", orient="records", indent=2)
    os.mkdir(f"{name}_parts")
    frame[:1].to_parquet(f"{name}_parts/part.2.parquet", index=False)
    frame[1:].to_parquet(f"{name}_parts/part.10.parquet", index=False)
    open(f"{name}_parts/_SUCCESS", "w").close()


def returns() -> None:
    """The mean is 0.2469, and the worst row is -0.5."""
    gains = pd.DataFrame({"Date": DAYS, "gain": [0.25, -0.5, 1.234, 0.0005, 0.25]})
    save_everywhere(gains, "gains")
    for orient in ("index", "split", "table"):
        gains.to_json(f"gains_{orient}.json", orient=orient, date_format="iso")
    gains["gain"].to_json("series.json")
    gains["gain"].to_json("values.json", orient="values")
    pd.Series(gains["gain"].to_numpy()).to_csv("unnamed.csv", index=False)
    pq.write_table(
        pa.Table.from_pandas(gains), "int96.parquet", use_deprecated_int96_timestamps=True
    )
    with pd.ExcelWriter("sheets.xlsx") as book:
        gains.to_excel(book, sheet_name="Daily gains", index=False)
        gains[:1].to_excel(book, sheet_name="First", index=False)
    with zipfile.ZipFile("several.zip", "w") as archive:
        archive.write("sheets.xlsx")
        archive.writestr("data/gains.csv", gains.to_csv(index=False))
        archive.writestr("__MACOSX/data/._gains.csv", "\0")

    report = openpyxl.Workbook()
    report.create_sheet("Unused")
    sheet = report.active
    sheet["A2"], sheet["D11"] = "Fund report", "Source: the desk"
    sheet["D4"], sheet["E4"] = "Month", "gain"
    for row, (day, gain) in enumerate(gains.itertuples(index=False), 5):
        sheet.cell(row, 4, day).number_format = "mmm-yy"
        sheet.cell(row, 5, gain).number_format = "0%"
    sheet["G6"], sheet["H6"] = "Mean", 0.2469
    report.save("report.xlsx")
    formulas = openpyxl.Workbook()
    for value in ("gain", 1.5, "=A2*2", 2.5):
        formulas.active.append([value])
    formulas.save("formulas.xlsx")


def prices() -> None:
    """The changes in Close of A are 0.1, -0.1, 0 and 0.2."""
    close = pd.Series([100, 110, 99, 99, 118.8], index=DAYS, name="Close")
    close.to_csv("prices.csv")
    close[::-1].to_csv("newest_first.csv", date_format="%m/%d/%Y")
    close.iloc[[0, 2, 1, 3, 4]].to_csv("shuffled.csv")
    close.pct_change().to_csv("changes.csv")
    close.pct_change().to_csv("changes_alone.csv", index=False)
    close.pct_change().to_frame().to_parquet("changes.parquet")
    quotes = pd.DataFrame(
        {("Close", "A"): close, ("Close", "B"): 5.5, ("Volume", "A"): 7, ("Volume", "B"): 8}
    )
    quotes.columns.names = ["Price", "Ticker"]
    quotes.to_csv("quotes.csv")
    quotes.to_parquet("quotes.parquet")
    quotes.to_excel("quotes.xlsx")
    quotes.iloc[:, [0, 2]].to_csv("quote.csv")
    quotes.rename_axis(index=None).to_csv("two_levels.csv")


def logs() -> None:
    """Two episodes whose returns are 3 and 30."""
    log = pd.DataFrame(
        {
            "episode": [0, 0, 1, 1],
            "state": "s",
            "action": True,
            "reward": [1, 2, 10, 20],
            "propensity": 1.0,
        }
    )
    save_everywhere(log, "log")
    log.to_parquet("log_keys", partition_cols=["episode", "state"])
    log.assign(reward=[True, False, True, True]).to_csv("wins.csv", index=False)
    log.assign(reward=[True, False, True, True]).to_parquet("wins.parquet")
    policy = pd.DataFrame({"state": "s", "action": [True, False], "probability": [1.0, 0.0]})
    policy.to_csv("policy.csv", index=False)
    save_everywhere(policy, "policy")
    model = pd.DataFrame(
        {
            "state": "s",
            "action": [True, False],
            "next_state": "s",
            "probability": 1.0,
            "reward": [3, 1],
        }
    )
    save_everywhere(model, "model")
    os.mkdir("mixed")
    log.to_parquet("mixed/a.parquet")
    policy.to_parquet("mixed/b.parquet")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    returns()
    prices()
    logs()
