package warning

// A Kind names the cause of a warning. Later releases may add kinds.
type Kind string

// The kinds of doubt about an estimate.
const (
	ThinTail       Kind = "thin_tail"        // few samples lie in the tail that the measure reads
	HeavyTail      Kind = "heavy_tail"       // a few extreme samples carry the error bar
	UnseenOutcomes Kind = "unseen_outcomes"  // outcomes too rare to be sampled could move the value
	FewSamples     Kind = "few_samples"      // there are too few samples for an error bar to hold
	Dependent      Kind = "dependent_rows"   // rows depend on each other more than the error bar allows for
	NoErrorBar     Kind = "no_error_bar"     // the error bar is missing, infinite or of no width
	NotFinite      Kind = "not_finite"       // the value is not a finite number
	Approximate    Kind = "approximate"      // the method rounded or simplified the problem
	Setting        Kind = "doubtful_setting" // an option is allowed, but is probably not what was meant
	Input          Kind = "doubtful_input"   // a file or program may not hold what it was taken to hold
	CutOff         Kind = "cut_off"          // a time limit that nobody chose leaves out part of the return
)

// The kinds of doubt about one policy's value from another's episodes.
const (
	UnevenWeights Kind = "uneven_weights" // a few episodes have most of the importance weight
	NoOverlap     Kind = "no_overlap"     // the target takes actions that the behavior never does
	Propensities  Kind = "propensities"   // the ratios do not average 1, as true propensities make them
	Disagreement  Kind = "disagreement"   // two estimators differ by more than their errors
	ScarceData    Kind = "scarce_data"    // a fitted model rests on states and actions that were seldom seen
)

// The kinds of doubt about a search, a training run or a check.
const (
	LocalOptimum Kind = "local_optimum" // a better answer may exist
	NotLearned   Kind = "not_learned"   // the result is no better than the start
	FloorMissed  Kind = "floor_missed"  // the policy does not keep to a floor
	NotConverged Kind = "not_converged" // the run needed a larger budget
	TooClose     Kind = "too_close"     // the alternatives cannot be told apart
	Incomplete   Kind = "incomplete"    // part of the job failed or was left out
	Checkpoint   Kind = "checkpoint"    // the run cannot be resumed, or has changed since it was saved
)

// The kinds of doubt about an environment in another program.
const (
	SharedState Kind = "shared_state" // its copies affect each other, so they are kept apart
	CarryOver   Kind = "carry_over"   // an episode depends on those before it
	Unseeded    Kind = "unseeded"     // its randomness does not follow the episode's seed
)

// Other is the kind of a warning that came as bare text, from a part that a user wrote.
const Other Kind = "other"
