package table

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

// written returns the bytes of a table whose row i has x = i/7.
func written(t testing.TB, name string, rows int) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	w := must.Get(Create(path, "x", "id", "name", "flag", "late"))
	for i := range rows {
		var late any
		if i > 0 {
			late = 0.5
		}
		_ = w.Write(float64(i)/7, int64(1<<60+i), "=\"é\n"+strconv.Itoa(i%9), i%2 == 0, late) // Commit repeats an error
	}
	if err := w.Commit(); err != nil {
		t.Fatal(err)
	}
	return must.Get(os.ReadFile(path))
}

func TestParquetFromPyarrow(t *testing.T) {
	dir := t.TempDir()
	if out, err := exec.Command(refdata.Python(t, "pyarrow"), "testdata/make_parquet.py", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	paths := must.Get(filepath.Glob(filepath.Join(dir, "*.parquet")))
	if len(paths) != 12 {
		t.Fatalf("got %d files", len(paths))
	}
	for _, path := range paths {
		r := must.Get(Open(path, "ragged"))
		for r.Next() {
			if i := r.Row() - 1; i < 300 || i%7 == 0 || i%700 == 699 { // so that rows are passed over too
				checkPyarrowRow(t, r, i)
			}
		}
		if r.Close(); r.Err() != nil || r.Row() != 3000 {
			t.Fatalf("%s: %d rows, %v", path, r.Row(), r.Err())
		}
	}
	data := string(must.Get(os.ReadFile(paths[0])))
	for column, want := range map[string]string{
		"gap": "row 1501: gap is empty", "nothing": "row 1: nothing is empty",
		"map": "type cannot be read", "matrix": "type cannot be read", "records": "type cannot be read", "day": "not a number",
	} {
		if _, err := floats(data, column); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", column, err, want)
		}
	}
	r := must.Get(NewReader(strings.NewReader(data), "f"))
	for column := must.Get(r.Require("ragged_0")); r.Next(); {
		r.Empty(column)
	}
	if err := r.Err(); err == nil || !strings.Contains(err.Error(), "differ in length") {
		t.Errorf("lists that were not measured: %v", err)
	}
	whole := must.Get(Options{AllColumns: true}.Read(strings.NewReader(data), "f"))
	defer whole.Close()
	for column := must.Get(whole.Require("ragged_0")); whole.Next(); {
		whole.Empty(column)
	}
	if err := whole.Err(); err != nil {
		t.Errorf("with AllColumns: %v", err)
	}
}

func checkPyarrowRow(t *testing.T, r *Reader, i int) {
	t.Helper()
	x := float64(i)
	for name, want := range map[string]float64{
		"f16": -float64(i%64)/4 - 1, "f32": x / 8, "f64": x / 7, "price": -x / 1000,
		"state_0": x + 0.5, "state_1": 2, "info_x": x, "info_v_0": x,
	} {
		if got, err := r.Float(must.Get(r.Require(name))); err != nil || got != want {
			t.Fatalf("%s row %d: %s is %v (%v), want %v", r.Name(), i+1, name, got, err, want)
		}
	}
	labels := map[string]string{
		"flag": strconv.FormatBool(i%3 == 0), "text": fmt.Sprint("'=é", i), "kind": fmt.Sprint("k", i%5),
		"day": "2020-02-29", "when": "1970-01-01T00:00:01.5Z",
	}
	for _, bits := range []int{8, 16, 32, 64} {
		labels[fmt.Sprint("i", bits)] = fmt.Sprint(int64(-1)<<(bits-1) + int64(i%100))
		labels[fmt.Sprint("u", bits)] = fmt.Sprint(uint64(math.MaxUint64)>>(64-bits) - uint64(i%100))
	}
	for name, want := range labels {
		if got, err := r.Label(must.Get(r.Require(name))); err != nil || got != want {
			t.Fatalf("%s row %d: %s is %q (%v), want %q", r.Name(), i+1, name, got, err, want)
		}
	}
	if got := r.Empty(must.Get(r.Require("ragged_2"))); got != (i%4 < 3) {
		t.Fatalf("row %d: ragged_2 is empty: %v", i+1, got)
	}
}

func TestPythonReadsWhatIsWritten(t *testing.T) {
	python := refdata.Python(t, "pyarrow")
	const check = `
import io, json, sys
import pyarrow as pa, pyarrow.parquet as pq
data = sys.stdin.buffer.read()
rows = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False).to_pylist() if sys.argv[1] == "t.parquet" else [json.loads(line) for line in io.BytesIO(data)]
assert list(rows[0]) == ["x", "id", "name", "flag", "late"]
assert rows == [dict(x=i/7, id=2**60+i, name='="\u00e9\n%d' % (i%9), flag=i%2 == 0, late=0.5 if i else None) for i in range(2500)]
`
	for _, name := range []string{"t.parquet", "t.jsonl"} {
		cmd := exec.Command(python, "-c", check, name)
		cmd.Stdin = bytes.NewReader(written(t, name, 2500))
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%s: %v: %s", name, err, out)
		}
	}
}

func TestFormatsReadBack(t *testing.T) {
	for name, rows := range map[string]int{
		"t.parquet": 600_000, "t.jsonl": 120_000, // past a row group, and past what a spool holds in memory
		"t.parquet.gz": 1001, "t.NDJSON.gz": 3, "empty.parquet": 0,
	} {
		got, err := floats(string(written(t, name, rows)), "x")
		if err != nil || len(got) != rows {
			t.Fatalf("%s: %d rows, %v", name, len(got), err)
		}
		for i, x := range got {
			if x != float64(i)/7 {
				t.Fatalf("%s row %d: got %v", name, i+1, x)
			}
		}
	}
}

func TestDamagedParquet(t *testing.T) {
	data := written(t, "t.parquet", 40)
	for i := 5; i < len(data); i++ {
		if _, err := floats(string(data[:i]), "x"); err == nil {
			t.Fatalf("no error for the first %d bytes", i)
		}
		changed := bytes.Clone(data)
		changed[i] ^= 0xff
		if got, err := floats(string(changed), "x"); err == nil && (len(got) != 40 || got[39] != 39.0/7) {
			t.Fatalf("with byte %d changed, got %v", i, got)
		}
	}
}

func TestUnusedColumnIsNotDecoded(t *testing.T) {
	data := written(t, "t.parquet", 40)
	chunk := must.Get(parquet.OpenFile(bytes.NewReader(data), int64(len(data)))).Metadata().RowGroups[0].Columns[1].MetaData
	clear(data[chunk.DataPageOffset:][:chunk.TotalCompressedSize])
	if got, err := floats(string(data), "x"); err != nil || len(got) != 40 {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := floats(string(data), "id"); err == nil || !strings.Contains(err.Error(), `row 1: column "id": the Parquet data`) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkFormats(b *testing.B) {
	const rows = 500_000
	for _, name := range []string{"t.csv", "t.jsonl", "t.parquet"} {
		path := filepath.Join(b.TempDir(), name)
		if err := os.WriteFile(path, written(b, name, rows), 0o600); err != nil {
			b.Fatal(err)
		}
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				r := must.Get(Open(path))
				for r.Next() {
					must.Get(r.Float(0))
					must.Get(r.Int(1))
					must.Get(r.Label(2))
				}
				r.Close()
			}
			b.ReportMetric(rows*float64(b.N)/b.Elapsed().Seconds(), "rows/s")
		})
	}
}
