defaults: [scanned_face, _self_]
frames: 99
swing: 90
