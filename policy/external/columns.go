package external

import (
	"slices"

	"github.com/riskgym/riskgym/env"
)

// readsColumns reports whether a source may take a log's columns by name.
func readsColumns(source Source) bool {
	switch source := source.(type) {
	case Function:
		return source.Observation == ""
	case ONNX:
		return true
	}
	return false
}

// unpooled returns the problem with an index in place of each text whose rare levels a
// log's own vector leaves out, so that the policy can be given every cell as it was.
func unpooled(problem env.Spec) env.Spec {
	if problem.ObservationForm == nil || problem.Observation.Features == nil {
		return problem
	}
	form, features := *problem.ObservationForm, slices.Clone(problem.Observation.Features)
	form.Parts = slices.Clone(form.Parts)
	for i, part := range form.Parts {
		if j := slices.IndexFunc(features, func(f env.Feature) bool { return f.Name == part.Name }); j >= 0 && part.AllLevels != nil {
			form.Parts[i] = env.Form{Kind: "index", Name: part.Name, Levels: part.AllLevels}
			features[j] = env.Feature{Kind: "index", Name: part.Name, Levels: part.AllLevels}
		}
	}
	space := env.Named(features...)
	space.Count, space.Labels = problem.Observation.Count, problem.Observation.Labels
	problem.Observation, problem.ObservationForm = space, &form
	return problem
}
