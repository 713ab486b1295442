defaults: [composed, _self_]
sources: [face, pickup]
