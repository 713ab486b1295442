defaults: [composed, _self_]
sources: [walking, yoga]
