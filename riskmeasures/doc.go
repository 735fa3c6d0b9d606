// Package riskmeasures turns a weighted distribution of returns into one number,
// with its influence function and an error bar.
//
// Every outcome is a reward, so higher is better and a cost is negative. Alpha is
// the mass of the lower tail: 0.05 is the worst 5%.
//
// A [Measure] needs one method. It may also implement [Validator], [Influencer],
// [LowerTailer], [Linear], [Monotone], [UnnormalizedReader], [Expectation], [Thresholder] or
// [Intervaler]. Callers use [Validate], [Influence], [LowerTail], [IsLinear],
// [IsMonotone] and [Evaluate], which supply a fallback for what a measure leaves out.
//
// [EvaluateSamples] takes returns in the order drawn. It adds paired differences,
// strata, the bootstrap and a distribution-free band.
package riskmeasures
