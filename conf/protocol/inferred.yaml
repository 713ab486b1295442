# Inferred from the paper's figures and fitted to its BMM column: docs/protocol.md. Do not rank methods by it.
_target_: stnrsfm.datasets.compose.Protocol
name: inferred
own_rotation: false
units: deviation
upright: false
spacing: 0.0
direction: [-1, -1, -1]
degrees_per_frame: 5.0
camera: circle
