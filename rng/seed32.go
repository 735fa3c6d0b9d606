package rng

// Seed32 takes one draw, and returns a seed for a generator that accepts only 32 bits.
//
// Random seeds so short would repeat within some 80,000 episodes. So this undoes the hash
// of [Stream.Derive], and permutes the key: the new children of one stream get distinct
// seeds for a billion consecutive keys, and for as many again from 2^62 on.
func (s *Stream) Seed32() uint32 {
	const inverseGolden = 0xf1de83e19937733d // modulo 2^64
	key := unmix(s.state) * inverseGolden    // plus a constant of the parent
	s.Uint64()
	z := uint32(key) + uint32(key>>32)
	z = (z ^ z>>16) * 0x85ebca6b // the finaliser of MurmurHash3, a bijection on 32 bits
	z = (z ^ z>>13) * 0xc2b2ae35
	return z ^ z>>16
}

// unmix is the inverse of mix.
func unmix(z uint64) uint64 {
	z = (z ^ z>>31 ^ z>>62) * 0x319642b2d24d8ec3
	z = (z ^ z>>27 ^ z>>54) * 0x96de1b173f119089
	return z ^ z>>30 ^ z>>60
}
