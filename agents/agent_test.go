package agents_test

import (
	"slices"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/warning"
)

type plainWarner struct{ agents.Agent }

func (plainWarner) Warnings() []string { return []string{"bare"} }

type kindWarner struct{ plainWarner }

func (kindWarner) Caveats() warning.List {
	return warning.List{{Kind: warning.NotConverged, Message: "short"}}
}

func TestCaveatsPrefersKindsToBareText(t *testing.T) {
	for agent, want := range map[agents.Agent]warning.List{
		struct{ agents.Agent }{}: nil,
		plainWarner{}:            {{Kind: warning.Other, Message: "bare"}},
		kindWarner{}:             {{Kind: warning.NotConverged, Message: "short"}},
	} {
		if got := agents.Caveats(agent); !slices.Equal(got, want) {
			t.Errorf("%T has %#v; want %#v", agent, got, want)
		}
	}
}
