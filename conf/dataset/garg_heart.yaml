defaults: [garg, _self_]
file: heart_dense.mat
points: 7546
ground_truth: false
