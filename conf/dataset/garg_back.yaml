defaults: [garg, _self_]
file: back_dense.mat
points: 2281
ground_truth: false
