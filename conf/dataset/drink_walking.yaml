defaults: [composed, _self_]
sources: [drink, walking]
