defaults: [composed, _self_]
sources: [face, yoga]
