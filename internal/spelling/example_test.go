package spelling_test

import (
	"fmt"

	"github.com/riskgym/riskgym/internal/spelling"
)

func ExampleNearest() {
	fmt.Println(spelling.Nearest("rewrad", []string{"state", "reward"}))
	// Output: reward true
}
