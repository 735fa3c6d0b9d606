package table

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/riskgym/riskgym/internal/limit"
)

func write(t *testing.T, path string, columns []string, rows ...[]any) {
	t.Helper()
	w, err := Create(path, columns...)
	if err != nil {
		t.Fatal(err)
	}
	defer w.Abort()
	for _, row := range rows {
		if err := w.Write(row...); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Commit(); err != nil {
		t.Fatal(err)
	}
}

func TestFormulasStayText(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.csv")
	write(t, path, []string{"@a", "b", "c"}, []any{"=1+1", -1.5, nil}, []any{"-x", "-3", true}, []any{"+a,b", int64(-2), 1e6})
	const want = "'@a,b,c\n'=1+1,-1.5,\n'-x,-3,true\n\"'+a,b\",-2,1000000\n"
	if got, err := os.ReadFile(path); string(got) != want {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWrittenCellsReadBack(t *testing.T) {
	texts := []string{"=1+1", "'=1", "'a", " @b ", "-", "a\n\"b\"", "a;b", "\t=1", "é", ""}
	numbers := []float64{1.234, -1.0 / 3, 5e-324, math.MaxFloat64, 1e20, 0}
	var rows [][]any
	for i, text := range texts {
		rows = append(rows, []any{text, numbers[i%len(numbers)]})
	}
	for _, name := range []string{"out.csv", "out.csv.gz", "out.tsv"} {
		path := filepath.Join(t.TempDir(), name)
		write(t, path, []string{"=text", "x"}, rows...)
		r, err := Open(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, row := range rows {
			r.Next()
			if x, err := r.Float(1); r.Text(0) != row[0] || x != row[1] {
				t.Errorf("%s: got %q, %v, %v; want %v", name, r.Text(0), x, err, row)
			}
		}
		if r.Next() || r.Err() != nil || r.Columns()[0] != "=text" {
			t.Errorf("%s: columns %q, error %v", name, r.Columns(), r.Err())
		}
		r.Close()
	}
}

func TestFailedWriteKeepsOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out.csv")
	write(t, path, []string{"old"})
	w, err := Create(path, "a", "b")
	if err != nil {
		t.Fatal(err)
	}
	wantError(t, w.Write(1), "1 cells for 2 columns")
	wantError(t, w.Commit(), "cannot write")
	got, _ := os.ReadFile(path)
	if files, _ := os.ReadDir(dir); string(got) != "old\n" || len(files) != 1 {
		t.Errorf("left %q and %v", got, files)
	}
	_, err = Create(dir, "a")
	wantError(t, err, "folder")
}

func TestTooManyColumnsToWrite(t *testing.T) {
	if _, err := Create(filepath.Join(t.TempDir(), "wide.csv"), make([]string, 16_385)...); !errors.Is(err, limit.Err) {
		t.Errorf("got %v", err)
	}
}
