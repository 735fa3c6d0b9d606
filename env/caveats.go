package env

import "github.com/riskgym/riskgym/warning"

// Caveater is implemented by an environment that knows of reasons to doubt what is
// measured in it. They are the same for every value from one factory.
type Caveater interface {
	Caveats() warning.List
}

// Caveats returns the warnings of a [Caveater], and none for any other environment.
func Caveats(e Env) warning.List {
	if c, ok := e.(Caveater); ok {
		return c.Caveats()
	}
	return nil
}
