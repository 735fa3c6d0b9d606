"""Write Parquet files with pyarrow into the folder given, for parquet_test.go."""

import datetime
import decimal
import sys
from pathlib import Path

import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.parquet as pq  # type: ignore[import-untyped]

PACKED = {
    "i32": "DELTA_BINARY_PACKED",
    "i64": "DELTA_BINARY_PACKED",
    "text": "DELTA_BYTE_ARRAY",
    "kind": "DELTA_LENGTH_BYTE_ARRAY",
    "f64": "BYTE_STREAM_SPLIT",
    "flag": "RLE",
}


def main(folder: Path) -> None:
    rows = range(3000)
    columns = {
        "map": pa.array([[("k", i)] for i in rows], pa.map_(pa.string(), pa.int64())),
        "matrix": pa.array([[[i], [1, 2]] for i in rows]),
        "records": pa.array([[{"a": i, "b": "x"}] for i in rows]),
        "clock": pa.array([datetime.time(1, 2)] * len(rows)),
        "nothing": pa.nulls(len(rows)),
        "f16": pa.array([-(i % 64) / 4 - 1 for i in rows]).cast(pa.float16()),
        "f32": pa.array([i / 8 for i in rows], pa.float32()),
        "f64": pa.array([i / 7 for i in rows]),
        "flag": pa.array([i % 3 == 0 for i in rows]),
        "text": pa.array([f"'=é{i}" for i in rows]),
        "kind": pa.array([f"k{i % 5}" for i in rows]).dictionary_encode(),
        "price": pa.array([decimal.Decimal(-i) / 1000 for i in rows], pa.decimal128(20, 3)),
        "day": pa.array([datetime.date(2020, 2, 29)] * len(rows)),
        "when": pa.array([1_500] * len(rows), pa.timestamp("ms")),
        "state": pa.array([[i + 0.5, 2.0] for i in rows]),
        "ragged": pa.array([[7] * (i % 4) for i in rows]),
        "info": pa.array([{"x": i, "v": [i]} for i in rows]),
        "gap": pa.array([None if i == 1500 else 1.0 for i in rows]),
    }
    for bits in (8, 16, 32, 64):
        columns[f"i{bits}"] = pa.array([i % 100 - 2 ** (bits - 1) for i in rows], f"int{bits}")
        columns[f"u{bits}"] = pa.array([2**bits - 1 - i % 100 for i in rows], f"uint{bits}")
    table = pa.table(columns)
    for codec in ("none", "snappy", "zstd", "gzip", "lz4", "brotli"):
        for version in ("1.0", "2.0"):
            pq.write_table(
                table,
                folder / f"{codec}{version}.parquet",
                compression=codec,
                data_page_version=version,
                use_dictionary=version == "1.0",
                column_encoding=PACKED if (codec, version) == ("zstd", "2.0") else None,
                row_group_size=700,
                data_page_size=512,
                write_batch_size=100,
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
