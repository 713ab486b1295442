defaults: [umpm, _self_]
sequence: p4_meet_12
