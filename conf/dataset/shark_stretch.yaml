defaults: [composed, _self_]
sources: [shark, stretch]
