// Package must shortens the setting up of tests and benchmarks. The product and its
// examples do not use it.
package must

// Get returns the value, and panics if there is an error.
func Get[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
