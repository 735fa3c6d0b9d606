command: evaluate
env: tabular:bets.csv,start=open,horizon=2
policy:
  - [uniform, hold.csv]
measure:
  - [mean, "cvar:0.25"]
method: [exact, mc]
episodes: 400
seeds: 1..2
