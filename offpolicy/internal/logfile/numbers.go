package logfile

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/internal/table"
)

// numberField reads a column of finite numbers.
type numberField struct {
	column    int
	into      *Column[float64]
	check     func(float64) error // optional; what it accepts must be an interval
	logarithm bool                // keep that in place of the number
	negate    bool

	block  []float64
	recent [64]struct{ x, log float64 } // as a policy has few probabilities
}

func (f *numberField) readRow(t *table.Reader) error {
	x, err := t.Float(f.column)
	if err != nil {
		return err
	}
	if f.check != nil {
		if err := f.check(x); err != nil {
			return t.Errorf("%w", err)
		}
	}
	if f.logarithm {
		x = f.log(x)
	}
	if f.negate {
		x = 0 - x // which is never -0
	}
	f.into.Add(x)
	return nil
}

func (f *numberField) convert(b *table.Block) bool {
	f.block = resize(f.block, b.Len())
	return b.Floats(f.column, f.block) && (f.check == nil || f.check(floats.Min(f.block)) == nil && f.check(floats.Max(f.block)) == nil)
}

func (f *numberField) addBlock(*table.Block) {
	if f.logarithm {
		for i, x := range f.block {
			f.block[i] = f.log(x)
		}
	}
	if f.negate {
		for i, x := range f.block {
			f.block[i] = 0 - x
		}
	}
	f.into.addAll(f.block)
}

func (f *numberField) size() int { return f.into.size() }

func (f *numberField) log(x float64) float64 {
	e := &f.recent[math.Float64bits(x)*hashFactor>>58]
	if e.x != x || x == 0 {
		e.x, e.log = x, math.Log(x)
	}
	return e.log
}

func (at *layout) checkPropensity(p float64) error {
	switch density := at.actionVector != nil; {
	case at.inLogs && p > Rounding && !density:
		return fmt.Errorf("log_propensity is %v; it must be the logarithm of the logging policy's probability of the action, so at most 0", p)
	case at.inLogs:
	case p <= 0 && density:
		return fmt.Errorf("propensity is %v; it must be the logging policy's density at the action, above 0", p)
	case p <= 0 || p > 1+Rounding && !density:
		return fmt.Errorf("propensity is %v; it must be the logging policy's probability of the action, in (0, 1]", p)
	}
	return nil
}

func (at *layout) checkTarget(name string) func(float64) error {
	return func(p float64) error {
		if p < 0 || p > 1+Rounding && at.actionVector == nil {
			return fmt.Errorf("%q is %v; it must be the target's probability of the logged action, in [0, 1]", name, p)
		}
		return nil
	}
}

// checkDiscount takes the log's discount from its first row, which is never in a block.
func (r *reader) checkDiscount(discount float64) error {
	switch {
	case discount <= 0 || discount > 1:
		return fmt.Errorf("discount is %v; it must be in (0, 1]; if the column means something else, give the discount yourself", discount)
	case r.discount != 0 && discount != r.discount:
		return fmt.Errorf("discount is %v, but %v in the rows above; a log has one discount, so give it yourself", discount, r.discount)
	}
	r.discount = discount
	return nil
}
