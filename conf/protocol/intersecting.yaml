_target_: stnrsfm.datasets.compose.Protocol
name: intersecting
spacing: 0.5
degrees_per_frame: 5.0
camera: circle
