defaults: [umpm, _self_]
sequence: p2_grab_2
