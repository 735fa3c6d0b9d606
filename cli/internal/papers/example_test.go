package papers_test

import (
	"fmt"

	"github.com/riskgym/riskgym/cli/internal/papers"
)

func ExampleFind() {
	for _, e := range papers.Find("lobo") {
		fmt.Println(e.Name, "from", e.Paper)
	}
	// Output: singlestate from Lobo et al. (2021)
}
