# How much of the mean does caution cost, on a dry floor and on a slippery one?
command: train
env:
  gridrisk:
    slip: [0.05, 0.2]
measure:
  - mean
  - cvar: {alpha: [0.1, 0.3]}
episodes: 4000
seeds: 1..3
