package riskmeasures

import (
	"context"
	"errors"
)

func (c *comparer) bootstrap(context.Context) error {
	return errors.New("riskmeasures: bootstrap intervals are not available")
}

func (c *comparer) band(context.Context) error {
	return errors.New("riskmeasures: bands are not available")
}
