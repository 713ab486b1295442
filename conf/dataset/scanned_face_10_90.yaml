defaults: [scanned_face, _self_]
frames: 10
swing: 90
