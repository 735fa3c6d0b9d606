package act

import (
	"fmt"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/feature"
	"github.com/riskgym/riskgym/internal/table"
)

// findFeatures finds the columns of a policy that knows their names. One that does not
// takes the numbers that the role state lists, in that order.
func (o *observer) findFeatures(roles *table.Roles, mapped map[string]string, known []env.Feature) (found bool, _ error) {
	listed := feature.Listed(roles.Reader, mapped["state"])
	if known == nil {
		for _, f := range listed {
			o.vector = append(o.vector, roles.Named(f.Name))
		}
		return listed != nil, nil
	}
	if feature.ByPlace(roles.Reader, mapped, known) {
		return false, nil
	}
	for _, f := range known {
		column, err := roles.Require(f.Name)
		if err != nil {
			return false, fmt.Errorf("the policy reads the state by name, but %w", err)
		}
		o.vector, o.encoders = append(o.vector, column), append(o.encoders, feature.NewEncoder(f))
	}
	return true, nil
}

// readVector fills o.numbers from the current row.
func (o *observer) readVector(r *table.Reader) (err error) {
	o.numbers = o.numbers[:0]
	for j := 0; j < len(o.vector) && err == nil; j++ {
		if o.encoders != nil {
			o.numbers, err = o.encoders[j].AppendCell(o.numbers, r, o.vector[j])
			continue
		}
		var x float64
		x, err = r.Float(o.vector[j])
		o.numbers = append(o.numbers, x)
	}
	return err
}
