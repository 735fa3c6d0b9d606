// Package onearena is imported by a main package for its effect: where the standard
// library has linked glibc, it keeps malloc to one arena. Go hardly calls malloc, yet
// each thread's own arena would reserve 64 MB, which under "ulimit -v" the heap then
// lacks. Without cgo there is nothing to do.
package onearena
