defaults: [composed, _self_]
sources: [stretch, dance, yoga]
