defaults: [umpm, _self_]
sequence: p4_table_12
