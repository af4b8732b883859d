function: kbqd.study.penguins.measurements
seed: 1
