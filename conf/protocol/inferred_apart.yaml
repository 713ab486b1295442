defaults: [inferred, _self_]
name: inferred_apart
spacing: 2.0
