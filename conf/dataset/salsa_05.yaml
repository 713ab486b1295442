defaults: [salsa, _self_]
take: 5
