defaults: [garg, _self_]
file: synthetic_4.mat
