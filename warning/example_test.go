package warning_test

import (
	"fmt"

	"github.com/riskgym/riskgym/warning"
)

func ExampleList() {
	var doubts warning.List
	doubts.Addf(warning.ThinTail, "the tail holds only %d samples", 3)
	doubts.Add(doubts[0])
	fmt.Println(doubts.Has(warning.ThinTail), doubts.Has(warning.HeavyTail), doubts.About("cvar").Messages())
	// Output: true false [cvar: the tail holds only 3 samples]
}
