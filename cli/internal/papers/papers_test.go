package papers

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
)

// With RISKGYM_TEST_CHARTS set to a folder, the charts are left there.
func TestQuickFormOfEveryExperiment(t *testing.T) {
	fileName := regexp.MustCompile(`^[a-z0-9-]+\.(csv|svg)$`)
	for _, e := range All() {
		t.Run(e.Name, func(t *testing.T) {
			if len(Find(e.Name)) != 1 || e.Summary == "" || e.Author() == "" {
				t.Errorf("the name is not its own, or the summary or paper is missing: %+v", e)
			}
			result, err := e.Run(t.Context(), Options{Seed: 1, Quick: true})
			if err != nil || len(result.Tables) == 0 || len(result.Charts) == 0 {
				t.Fatalf("got %d tables, %d charts and the error %v", len(result.Tables), len(result.Charts), err)
			}
			var files []string
			for _, table := range result.Tables {
				files = append(files, table.Name+".csv")
				checkCells(t, table)
			}
			for _, c := range result.Charts {
				files = append(files, c.Name+".svg")
				svg, err := c.SVG()
				if err != nil {
					t.Error(err)
				}
				if folder := os.Getenv("RISKGYM_TEST_CHARTS"); folder != "" {
					if err := os.WriteFile(filepath.Join(folder, e.Name+"-"+c.Name+".svg"), svg, 0o600); err != nil {
						t.Error(err)
					}
				}
			}
			for i, file := range files {
				if !fileName.MatchString(file) || slices.Contains(files[:i], file) {
					t.Errorf("%q is taken, or is no name for a file", file)
				}
			}

			ctx, cancel := context.WithCancel(t.Context())
			cancel()
			if _, err := e.Run(ctx, Options{Seed: 1, Quick: true}); !errors.Is(err, context.Canceled) {
				t.Errorf("a cancelled run gave the error %v", err)
			}
		})
	}
}

func checkCells(t *testing.T, table Table) {
	t.Helper()
	for _, row := range table.Rows {
		if len(row) != len(table.Columns) {
			t.Errorf("%s: the row %v does not fit %q", table.Name, row, table.Columns)
		}
		for _, cell := range row {
			switch cell.(type) {
			case string, int, float64, bool, nil:
			default:
				t.Errorf("%s has a cell of type %T", table.Name, cell)
			}
		}
	}
}

// The values are from an independent dynamic program.
func TestValueIterationHasTheKnownCosts(t *testing.T) {
	costs, err := buyers()[0].costs(t.Context(), 0.7, 0, 1)
	if err != nil || math.Abs(costs[0]-0.8955477102) > 1e-9 || math.Abs(costs[1]-11.25) > 0.005 {
		t.Errorf("got %v and %v; want 0.8955477102 and 11.25", costs, err)
	}
}

func TestRepeatIsOrderedAndIgnoresWorkers(t *testing.T) {
	seeds := func(workers int) []uint64 {
		last := 0
		o := Options{Seed: 7, Workers: workers, Progress: func(done, _ int) { last = done }}
		got, err := repeat(t.Context(), o, 50, func(_ context.Context, _ int, seed uint64) (uint64, error) { return seed, nil })
		if err != nil || last != 50 {
			t.Fatalf("progress ended at %d, with the error %v", last, err)
		}
		return got
	}
	if one := seeds(1); !slices.Equal(one, seeds(8)) || len(slices.Compact(one)) != 50 {
		t.Error("the seeds repeat, or depend on the workers")
	}
}

func TestRepeatStopsAtAnError(t *testing.T) {
	broken, calls := errors.New("broken"), 0
	_, err := repeat(t.Context(), Options{Workers: 1}, 9, func(context.Context, int, uint64) (int, error) {
		calls++
		return 0, broken
	})
	if !errors.Is(err, broken) || calls != 1 {
		t.Errorf("got the error %v after %d calls", err, calls)
	}
}
