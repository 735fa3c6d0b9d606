package logfile_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/riskgym/riskgym/offpolicy/internal/logfile"
)

func ExampleRead() {
	text := "episode,reward,propensity\nb,1,0.5\na,2,0.5\nb,3,1\n"
	read, err := logfile.Read(context.Background(), strings.NewReader(text), "the log", logfile.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(read.Episodes(), "episodes of at most", read.Spec.Horizon, "steps")
	// Output: 2 episodes of at most 2 steps
}
