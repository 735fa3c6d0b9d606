package exact

import (
	"errors"

	"github.com/riskgym/riskgym/riskmeasures"
)

func solveOnLattice(*unrolled, riskmeasures.Measure) (Solution, error) {
	return Solution{}, errors.ErrUnsupported
}
