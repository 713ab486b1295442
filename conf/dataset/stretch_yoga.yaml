defaults: [composed, _self_]
sources: [stretch, yoga]
