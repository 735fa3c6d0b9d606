package parallel_test

import (
	"fmt"
	"testing"

	"github.com/riskgym/riskgym/internal/parallel"
)

func TestInOrderGivesTheLowestErrorThoughItComesLast(t *testing.T) {
	later := make(chan struct{})
	failed, err := parallel.InOrder(2, 100, func(i int) error {
		switch i {
		case 3:
			<-later
		case 5:
			defer close(later)
		default:
			return nil
		}
		return fmt.Errorf("job %d", i)
	})
	if failed != 3 || fmt.Sprint(err) != "job 3" {
		t.Errorf("job %d failed with %v, want job 3", failed, err)
	}
}
