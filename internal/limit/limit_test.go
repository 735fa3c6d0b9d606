package limit

import (
	"errors"
	"fmt"
	"io/fs"
	"testing"
)

func ExampleErrorf() {
	err := Errorf("%w: the limit is %d rows", fs.ErrInvalid, 10)
	fmt.Println(err, errors.Is(err, Err), errors.Is(err, fs.ErrInvalid))
	// Output: invalid argument: the limit is 10 rows true true
}

func TestABudgetCanOnlyBeLowered(t *testing.T) {
	ctx := WithMemory(WithMemory(WithMemory(t.Context(), 1<<20), 1<<30), 0)
	if err := Fit(ctx, 1024, 1024, "rows"); err != nil {
		t.Error(err)
	}
	const want = "there are 1025 rows, and in 1 MiB of memory the limit is 1024; raise --max-memory"
	if err := Fit(ctx, 1025, 1024, "rows"); !errors.Is(err, Err) || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
	if err := Fit(WithMemory(t.Context(), 1<<62), 1<<60, 1<<10, "rows"); !errors.Is(err, Err) {
		t.Errorf("a zettabyte fits: %v", err)
	}
}

func TestGarbageFollowsTheCostOfCollecting(t *testing.T) {
	for _, c := range []struct {
		live, pointers int64
		want           int
	}{{0, 0, 400}, {1000 << 20, 0, 30}, {1000 << 20, 500 << 20, 100}} {
		if got := garbagePercent(c.live, c.pointers); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
