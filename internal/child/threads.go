package child

import "os"

// ThreadLimits is the environment that gives numerical libraries one thread, since each
// core already has a process. The variables override one another, so if the user has set
// any, it sets none.
func ThreadLimits() (limits []string) {
	for _, name := range []string{"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"} {
		if os.Getenv(name) != "" {
			return nil
		}
		limits = append(limits, name+"=1")
	}
	return limits
}
