defaults: [salsa, _self_]
take: 12
