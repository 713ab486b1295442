defaults: [composed, _self_]
sources: [dance, yoga]
