# Two policies side by side, over three horizons. Paths start at this file's folder.
command: evaluate
env:
  tabular:
    file: ../data/machine.csv
    start: good
    horizon: [6, 12, 24]
policy:
  - [uniform, ../data/careful.csv] # a list within a list repeats the flag
measure:
  - [mean, "cvar:0.1"]
episodes: 2000
seeds: [1, 2, 3]
