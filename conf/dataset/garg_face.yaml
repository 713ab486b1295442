defaults: [garg, _self_]
file: nikos_dense.mat
points: 3146
ground_truth: false
