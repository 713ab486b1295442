defaults: [umpm, _self_]
sequence: p3_ball_1
