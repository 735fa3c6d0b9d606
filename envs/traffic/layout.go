package traffic

// Paths is the number of ways through the junction.
const Paths = 12

// Time passes in slots, in each of which a green lane lets one vehicle go. The
// signal is set once a step, and a change of phase loses the step's first slot.
const (
	slotSeconds = 2
	stepSlots   = 4
	stepSeconds = stepSlots * slotSeconds
)

// Phase p is green for lanes 2p and 2p + 1, which face each other.
const (
	phases = 4
	lanes  = 2 * phases
)

// approach is a lane. Its main path goes straight on or left, and a lane that
// goes straight on also has a path that turns right. A rate is the chance of an
// arrival in a slot.
type approach struct {
	path, rightPath int
	rate, rightRate float64
}

func (a approach) total() float64 { return a.rate + a.rightRate }

// layout has a main road from north to south and a side road across it.
var layout = [lanes]approach{
	{path: 1, rate: 0.20, rightPath: 2, rightRate: 0.06},   // from the north
	{path: 7, rate: 0.17, rightPath: 8, rightRate: 0.05},   // from the south
	{path: 0, rate: 0.07},                                  // from the north, left
	{path: 6, rate: 0.05},                                  // from the south, left
	{path: 4, rate: 0.11, rightPath: 5, rightRate: 0.04},   // from the east
	{path: 10, rate: 0.08, rightPath: 11, rightRate: 0.03}, // from the west
	{path: 3, rate: 0.04},                                  // from the east, left
	{path: 9, rate: 0.03},                                  // from the west, left
}

// PathName returns where a path in [0, Paths) comes from and where it goes, such
// as "north-east". Each road has three in a row: left, straight on and right.
func PathName(path int) string {
	roads := [...]string{"north", "east", "south", "west"}
	from := path / 3
	return roads[from] + "-" + roads[(from+1+path%3)%len(roads)]
}
