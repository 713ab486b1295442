defaults: [salsa, _self_]
take: 10
