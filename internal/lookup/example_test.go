package lookup_test

import (
	"fmt"

	"github.com/riskgym/riskgym/internal/lookup"
	"github.com/riskgym/riskgym/rng"
)

func Example() {
	table, r := lookup.New([]float64{0, 0, 1, 0, 1, 0}, 3), rng.New(1)
	fmt.Println(table.Draw(0, r), table.Draw(1, r))
	// Output: 2 1
}
