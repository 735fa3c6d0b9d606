// Package offpolicy estimates the distribution of a target policy's returns
// from episodes that another policy logged.
//
// [ReadLog] or [NewLog] gives a [Log], and [Log.Align] puts it in the terms of a
// target. [Weigh] then finds each episode's importance weight, from which
// [Weights.Sample] gives returns that any risk measure can read, and
// [Weights.Diagnose] says how far to trust them. [Direct] and [DoublyRobust] fit
// a model instead. With a simulator in place of a log, [Simulate] runs the other
// policy and weighs its episodes.
package offpolicy
