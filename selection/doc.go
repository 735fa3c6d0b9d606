// Package selection picks the best of a few alternatives within a budget of
// samples, and says how sure it is.
//
// The rules are those of Sun, Li and Fu, "Utility-Based Statistical Selection
// Procedures". An alternative is scored by a utility of the parameter of a
// [Bernoulli] or [Normal] model, or by any risk measure of its [Empirical]
// distribution. Higher is better.
package selection
