package lagrange

import (
	"errors"
	"fmt"
)

// Stored is a [Dual] as JSON. It is a stored format: a later release may add keys, but must read these.
type Stored struct {
	Floors []storedFloor `json:"floors"`
	Recent []float64     `json:"recent"`
}

type storedFloor struct {
	Name     string  `json:"name"`
	AtLeast  float64 `json:"at_least"`
	Integral float64 `json:"integral"`
	Miss     float64 `json:"miss"`
	Spread   float64 `json:"spread"`
}

// Store returns nil if there are no floors.
func (d Dual) Store() *Stored {
	if len(d.Floors) == 0 {
		return nil
	}
	s := &Stored{Recent: d.recent}
	for i, m := range d.each {
		s.Floors = append(s.Floors, storedFloor{d.Floors[i].Name, d.Floors[i].AtLeast, m.integral, m.miss, m.spread})
	}
	return s
}

// Restore returns the stored multipliers, which must be of d's floors.
func (d Dual) Restore(s *Stored) (Dual, error) {
	if s == nil {
		s = new(Stored)
	}
	if len(s.Floors) != len(d.Floors) {
		return d, fmt.Errorf("the number of floors was %d and is now %d", len(s.Floors), len(d.Floors))
	}
	d.recent, d.each = s.Recent, nil
	for i, was := range s.Floors {
		if now := d.Floors[i]; was.Name != now.Name || was.AtLeast != now.AtLeast {
			return d, fmt.Errorf("a floor was %s >= %v and is now %s >= %v", was.Name, was.AtLeast, now.Name, now.AtLeast)
		}
		if was.Spread < 0 {
			return d, errors.New("a floor has a negative spread")
		}
		d.each = append(d.each, multiplier{was.Integral, was.Miss, was.Spread})
	}
	return d, nil
}
