defaults: [salsa, _self_]
take: 1
