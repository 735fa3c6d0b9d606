package envtest

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/env"
)

// brief prints the first few of the values.
func brief[T any](values []T) string {
	const most = 8
	if len(values) <= most {
		return fmt.Sprint(values)
	}
	return strings.TrimSuffix(fmt.Sprint(values[:most]), "]") + " ...]"
}

func describeSpace(s env.Space) string {
	text := s.String()
	if s.Labels != nil {
		text += " labelled " + brief(s.Labels)
	}
	if s.Dim() > 0 {
		text += " from " + brief(s.Low) + " to " + brief(s.High)
	}
	return text
}

func describeMask(mask []bool) string {
	if mask == nil {
		return "none"
	}
	return brief(mask)
}

func (c *checker) describeAction(a env.Action) string {
	if c.spec.Action.Count == 0 {
		return brief(a.Vector)
	}
	return strconv.Itoa(a.Index)
}

func (c *checker) describeObservation(o env.Observation) string {
	switch space := c.spec.Observation; {
	case space.Dim() == 0:
		return strconv.Itoa(o.Index)
	case space.Count == 0:
		return brief(o.Vector)
	}
	return fmt.Sprintf("%d %s", o.Index, brief(o.Vector))
}
