defaults: [garg, _self_]
file: synthetic_1.mat
