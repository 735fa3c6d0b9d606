package catalog

import (
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/betting"
	"github.com/riskgym/riskgym/envs/cartpole"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/envs/hedge"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/envs/traffic"
	"github.com/riskgym/riskgym/internal/spec"
)

// EnvEntry is an environment in a catalog.
type EnvEntry struct {
	Entry

	// Measure and Episodes are what train uses unless it is told otherwise.
	// Their zero values stand for "cpt" and 20,000.
	Measure  string `json:"measure,omitempty"`
	Episodes int    `json:"episodes,omitempty"`

	// New checks the options and reads any files. It starts nothing: that is
	// for the factory.
	New func(Values) (env.Factory, error) `json:"-"`
}

// cheapBudget is the default for environments whose episodes cost microseconds.
const cheapBudget = 1_000_000

func builtinEnvs() []EnvEntry {
	return []EnvEntry{
		housePriceEntry(), singleStateEntry(), gridRiskEntry(), tableEntry(), execEntry(), cartPoleEntry(), trafficEntry(), gymEntry(),
		bettingEntry(), hedgeEntry(),
	}
}

func housePriceEntry() EnvEntry {
	d := houseprice.DefaultConfig()
	return EnvEntry{
		Entry: Entry{Name: "houseprice", Summary: "buy a house now, or wait for a price that usually falls", Options: []Option{
			FloatOption("pdown", d.PDown, "chance that the price falls after a wait"),
			IntOption("horizon", d.Horizon, "waits after which the purchase is forced"),
			FloatOption("holding", d.Holding, "cost of a wait"),
			FloatOption("up", d.Up, "factor of a rise"),
			FloatOption("down", d.Down, "factor of a fall"),
			FloatOption("price", d.Price, "first price"),
		}},
		Measure:  "cpt:weight=logodds,gain=0.6,loss=0.6,power=1,aversion=1",
		Episodes: cheapBudget,
		New: func(v Values) (env.Factory, error) {
			return houseprice.New(houseprice.Config{
				PDown: v.Float("pdown"), Horizon: v.Int("horizon"), Holding: v.Float("holding"),
				Up: v.Float("up"), Down: v.Float("down"), Price: v.Float("price"),
			})
		},
	}
}

func singleStateEntry() EnvEntry {
	d := singlestate.DefaultConfig()
	return EnvEntry{
		Entry: Entry{Name: "singlestate", Summary: "one step, in which each action pays its own reward", Options: []Option{
			{Key: "rewards", Kind: Floats, Default: spec.FormatValue(d.Rewards), Help: "reward of each action"},
			FloatOption("noise", d.Noise, "standard deviation of normal noise on the reward"),
		}},
		Episodes: cheapBudget,
		New: func(v Values) (env.Factory, error) {
			return singlestate.New(singlestate.Config{Rewards: v.Floats("rewards"), Noise: v.Float("noise")})
		},
	}
}

func gridRiskEntry() EnvEntry {
	d := gridrisk.DefaultConfig()
	grid := ChoiceOption("map", []string{"default", "corridor"}, "the grid")
	grid.File = true
	return EnvEntry{
		Entry: Entry{Name: "gridrisk", Summary: "a slippery grid whose short way to the goal crosses hazards", Options: []Option{
			grid,
			FloatOption("slip", d.Slip, "chance that a move goes to one of its two sides"),
			FloatOption("hazard", d.Hazard, "chance of a fall on each step that ends on a hazard"),
			IntOption("horizon", d.Horizon, "steps after which an episode is cut off"),
		}},
		Episodes: cheapBudget,
		New: func(v Values) (_ env.Factory, err error) {
			config := gridrisk.Config{Slip: v.Float("slip"), Hazard: v.Float("hazard"), Horizon: v.Int("horizon")}
			switch choice := v.Text("map"); choice {
			case "default":
				config.Map = gridrisk.DefaultMap
			case "corridor":
				config.Map = gridrisk.CorridorMap
			default:
				if config.Map, err = gridrisk.ReadMap(choice); err != nil {
					return nil, err
				}
			}
			return gridrisk.New(config)
		},
	}
}

func tableEntry() EnvEntry {
	d := tabular.DefaultConfig()
	return EnvEntry{
		Entry: Entry{Name: "tabular", Summary: "your own problem, as a table of transitions", Options: []Option{
			{Key: "file", Kind: Text, File: true, Required: true, Help: "a table of state,action,next_state,probability,reward[,terminal]"},
			spec.LabelOrFile("start", "the first state, or a table of state,probability"),
			IntOption("horizon", d.Horizon, "steps after which an episode is cut off"),
			FloatOption("discount", d.Discount, "factor on each later reward, in (0, 1]"),
		}},
		Episodes: cheapBudget,
		New:      newTableEnv,
	}
}

func readTransitions(v Values) (*tabular.Table, error) {
	input := spec.StandardInput(v, "file")
	if input == nil {
		return tabular.ReadTable(v.Text("file"))
	}
	defer input.Close()
	return tabular.ReadTableFrom(input, "standard input")
}

func newTableEnv(v Values) (env.Factory, error) {
	transitions, err := readTransitions(v)
	if err != nil {
		return nil, err
	}
	config := tabular.Config{Table: transitions, Start: v.Text("start"), Horizon: v.Int("horizon"), Discount: v.Float("discount")}
	if !spec.Given(v, "horizon") {
		config.DefaultHorizon = config.Horizon
	}
	factory, err := tabular.New(config)
	if err == nil {
		return factory, nil // a state wins over a file of the same name
	}
	if path, ok := spec.Path(v, "start"); ok {
		config.Start, config.StartFile = "", path
		return tabular.New(config)
	}
	return nil, err
}

func cartPoleEntry() EnvEntry {
	return EnvEntry{
		Entry: Entry{Name: "cartpole", Summary: "balance a pole on a cart, as in Gymnasium's CartPole-v1", Options: []Option{
			IntOption("horizon", cartpole.DefaultConfig().Horizon, "steps after which an episode is cut off"),
		}},
		New: func(v Values) (env.Factory, error) { return cartpole.New(cartpole.Config{Horizon: v.Int("horizon")}) },
	}
}

func trafficEntry() EnvEntry {
	return EnvEntry{
		Entry: Entry{Name: "traffic", Summary: "set the signal at a junction of four roads", Options: trafficOptions()},
		New:   func(v Values) (env.Factory, error) { return traffic.New(trafficConfig(v)) },
	}
}

func trafficOptions() []Option {
	d := traffic.DefaultConfig()
	return []Option{
		IntOption("horizon", d.Horizon, "steps of 8 seconds during which vehicles arrive"),
		FloatOption("demand", d.Demand, "factor on every arrival rate"),
	}
}

func trafficConfig(v Values) traffic.Config {
	return traffic.Config{Horizon: v.Int("horizon"), Demand: v.Float("demand")}
}

func bettingEntry() EnvEntry {
	d := betting.DefaultConfig()
	return EnvEntry{
		Entry: Entry{Name: "betting", Summary: "stake a share of your tokens on each of a few favourable bets", Options: []Option{
			FloatOption("pwin", d.PWin, "chance of winning a bet"),
			IntOption("horizon", d.Horizon, "rounds"),
			FloatOption("tokens", d.Tokens, "tokens at the start"),
		}},
		Measure:  "cvar:alpha=0.2",
		Episodes: 300_000,
		New: func(v Values) (env.Factory, error) {
			return betting.New(betting.Config{Tokens: v.Float("tokens"), PWin: v.Float("pwin"), Horizon: v.Int("horizon")})
		},
	}
}

func hedgeEntry() EnvEntry {
	d := hedge.DefaultConfig()
	return EnvEntry{
		Entry: Entry{Name: "hedge", Summary: "hedge a sold call with a stock that costs money to trade", Options: []Option{
			FloatOption("cost", d.Cost, "cost of a trade, as a share of its value"),
			IntOption("horizon", d.Horizon, "days until the call expires"),
			FloatOption("year", d.Year, "days in a year"),
			FloatOption("price", d.Price, "first price of the stock"),
			FloatOption("strike", d.Strike, "strike of the call"),
			FloatOption("volatility", d.Volatility, "yearly volatility, apart from jumps"),
			FloatOption("drift", d.Drift, "yearly rate at which the mean price grows"),
			FloatOption("jumps", d.Jumps, "mean number of jumps in a year"),
			FloatOption("jumpmean", d.JumpMean, "mean of a jump in the logarithm of the price"),
			FloatOption("jumpstd", d.JumpStd, "standard deviation of such a jump"),
		}},
		Measure:  "cvar:alpha=0.05",
		Episodes: 300_000,
		New: func(v Values) (env.Factory, error) {
			return hedge.New(hedge.Config{
				Price: v.Float("price"), Strike: v.Float("strike"), Volatility: v.Float("volatility"), Drift: v.Float("drift"),
				Cost: v.Float("cost"), Horizon: v.Int("horizon"), Year: v.Float("year"),
				Jumps: v.Float("jumps"), JumpMean: v.Float("jumpmean"), JumpStd: v.Float("jumpstd"),
			})
		},
	}
}
