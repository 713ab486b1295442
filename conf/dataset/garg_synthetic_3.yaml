defaults: [garg, _self_]
file: synthetic_3.mat
