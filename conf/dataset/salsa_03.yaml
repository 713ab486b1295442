defaults: [salsa, _self_]
take: 3
