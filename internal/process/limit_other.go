//go:build !linux

package process

func keepWithinAddressSpace() {}
