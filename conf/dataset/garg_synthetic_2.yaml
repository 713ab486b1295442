defaults: [garg, _self_]
file: synthetic_2.mat
