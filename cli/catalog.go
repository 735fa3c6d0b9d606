package cli

import "github.com/riskgym/riskgym/catalog"

// These are the types of package [catalog], which describes them.
//
//revive:disable:exported
type (
	Catalog         = catalog.Catalog
	Entry           = catalog.Entry
	Option          = catalog.Option
	Kind            = catalog.Kind
	Values          = catalog.Values
	EnvEntry        = catalog.EnvEntry
	AgentEntry      = catalog.AgentEntry
	AgentInput      = catalog.AgentInput
	MeasureEntry    = catalog.MeasureEntry
	PolicyEntry     = catalog.PolicyEntry
	PolicyInput     = catalog.PolicyInput
	OptimizeEntry   = catalog.OptimizeEntry
	OptimizeProblem = catalog.OptimizeProblem
	SelectEntry     = catalog.SelectEntry
	DecideEntry     = catalog.DecideEntry
	DecideProblem   = catalog.DecideProblem
)

// The kinds of option.
const (
	Text   = catalog.Text
	Float  = catalog.Float
	Int    = catalog.Int
	Bool   = catalog.Bool
	Floats = catalog.Floats
	Ints   = catalog.Ints
)

// DefaultCatalog is [catalog.Default].
func DefaultCatalog() Catalog { return catalog.Default() }

// FloatOption is [catalog.FloatOption].
func FloatOption(key string, value float64, help string) Option {
	return catalog.FloatOption(key, value, help)
}

// IntOption is [catalog.IntOption].
func IntOption(key string, value int, help string) Option {
	return catalog.IntOption(key, value, help)
}

// BoolOption is [catalog.BoolOption].
func BoolOption(key string, value bool, help string) Option {
	return catalog.BoolOption(key, value, help)
}

// ChoiceOption is [catalog.ChoiceOption].
func ChoiceOption(key string, choices []string, help string) Option {
	return catalog.ChoiceOption(key, choices, help)
}
