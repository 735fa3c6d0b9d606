// Package rl holds the update rules of reinforcement learning as pure functions.
// They know nothing of policies, environments or measures, and keep no state.
package rl
