# The setting in results/reference/paper/tuning.md that mislabels the fewest points under the inferred protocol.
defaults: [ours, _self_]
lambda1: 0.3
lambda2: 0.2
lambda3: 0.02
