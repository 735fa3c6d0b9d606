package flagset

import (
	"fmt"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/internal/spec"
)

// Columns declares --columns, whose repeats add up to the column of each role.
func Columns(flags *pflag.FlagSet, columns map[string]string, help string) {
	flags.Var(Checked(new(string), "ROLE=NAME,...", func(text string) (string, error) {
		parsed, err := spec.Parse("columns:" + text)
		if err != nil {
			return "", err
		}
		for _, arg := range parsed.Args {
			if arg.Key == "" {
				return "", fmt.Errorf("%q has no role; write ROLE=NAME, such as reward=click", arg.Value)
			}
			if _, ok := columns[arg.Key]; ok {
				return "", fmt.Errorf("%s is given twice", arg.Key)
			}
			columns[arg.Key] = arg.Value
		}
		return text, nil
	}), "columns", help)
	flags.Lookup("columns").Annotations = map[string][]string{AddsUpKey: nil}
}

// Discount declares --discount. It keeps *p if it is not given.
func Discount(flags *pflag.FlagSet, p *float64, help string) {
	flags.Var(Checked(p, "FACTOR", func(text string) (float64, error) {
		discount, err := spec.ParseFloat(text)
		if err != nil || discount <= 0 || discount > 1 {
			return 0, fmt.Errorf("%q is not a number in (0, 1], such as 0.99", text)
		}
		return discount, nil
	}), "discount", help)
}
