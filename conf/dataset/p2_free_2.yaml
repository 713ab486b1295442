defaults: [umpm, _self_]
sequence: p2_free_2
