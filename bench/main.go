// Bench measures riskgym against what one would use instead, and prints the
// ratios of their speeds as a Markdown table. It fails if the two sides of a
// row disagree on the answer. The method is in docs/performance.md.
//
//	go run ./bench [--only NAME,...] [--rounds N] [--python PATH] [--work DIR] [--quick]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
)

func main() {
	if err := benchmark(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func benchmark() error {
	var l lab
	only := flag.String("only", "", "the rows to run, by `names` with commas between them (default all)")
	rounds := flag.Int("rounds", 3, "turns of each side")
	flag.StringVar(&l.python, "python", "", "an interpreter that has the peers (default: install them under --work)")
	flag.StringVar(&l.work, "work", "", "the folder for programs and cached inputs (default runs/bench)")
	flag.BoolVar(&l.quick, "quick", false, "do a twentieth of the work, to see that each row runs")
	flag.Parse()
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q; name rows with --only", flag.Arg(0))
	}
	if *rounds < 1 {
		return errors.New("--rounds must be at least 1")
	}
	if err := l.locate(); err != nil {
		return err
	}
	chosen, err := chooseRows(l.rows(), *only)
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if err := l.install(ctx); err != nil {
		return err
	}

	fmt.Printf("%s\n\n%s", l.describe(), ratioHeader)
	var failures []error
	for _, r := range chosen {
		turns, err := r.race(ctx, *rounds)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", r.name, err))
			fmt.Print(r.failedLine())
			continue
		}
		fmt.Print(r.lines(turns))
	}
	return errors.Join(failures...)
}

// chooseRows keeps the rows named in a list, or all if it is empty.
func chooseRows(all []contest, list string) ([]contest, error) {
	if list == "" {
		return all, nil
	}
	var names []string
	for _, r := range all {
		names = append(names, r.name)
	}
	var chosen []contest
	for name := range strings.SplitSeq(list, ",") {
		i := slices.Index(names, name)
		if i < 0 {
			return nil, fmt.Errorf("unknown row %q; the rows are %s", name, strings.Join(names, ", "))
		}
		chosen = append(chosen, all[i])
	}
	return chosen, nil
}
