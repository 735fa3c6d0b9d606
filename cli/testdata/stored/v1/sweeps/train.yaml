command: train
env: tabular:bets.csv,start=open,horizon=2
measure: [mean, "cvar:0.25"]
episodes: 600
seeds: 1..2
