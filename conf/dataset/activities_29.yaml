defaults: [activities, _self_]
take: 29
