package table_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/riskgym/riskgym/internal/table"
)

func Example() {
	const file = "Daily results\n\nDay;Return\nMon;0,25\nTue;−5%\nWed;n/a\n"
	r, err := table.NewReader(strings.NewReader(file), "results.csv", "return")
	if err != nil {
		log.Fatal(err)
	}
	column, err := r.Require("return")
	if err != nil {
		log.Fatal(err)
	}
	for r.Next() {
		fmt.Println(r.Float(column))
	}
	if err := r.Err(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 0.25 <nil>
	// -0.05 <nil>
	// 0 results.csv row 6: Return is "n/a", which is not a number
}
