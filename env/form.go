package env

// Form says what an observation or an action looks like at its source, such as a
// Gymnasium environment or the columns of a log, so that a policy in another program
// can be given just that. Nothing in Go acts on it. Parts take the numbers of the
// observation's vector in their order.
type Form struct {
	// Kind is one of these:
	//
	//	array     numbers of a Shape and Dtype, row by row
	//	integers  the same, where each takes Counts values from Starts on. In a vector each
	//	          is one-hot, or one number past 256 values. An index counts their combinations.
	//	number    one number, and if Missing a second, which is 1 where the first is a stand-in
	//	date      the same, in days since 1970
	//	text      one-hot over Levels, and all 0 for any other; the level "" is a missing one
	//	index     one number, the place of a text in Levels
	//	label     the label of the index, which takes no numbers
	//	absent    a part that is left out
	//	tuple     Parts
	//	record    Parts, each with a Name
	Kind string `json:"kind"`
	Name string `json:"name,omitempty"`

	Shape  []int    `json:"shape,omitempty"`
	Dtype  string   `json:"dtype,omitempty"` // as NumPy names it
	Starts []int    `json:"starts,omitempty"`
	Counts []int    `json:"counts,omitempty"`
	Levels []string `json:"levels,omitempty"`
	Parts  []Form   `json:"parts,omitempty"`

	Missing   bool     `json:"missing,omitempty"`
	AllLevels []string `json:"-"` // of a text, if it has more than Levels
}
