_target_: stnrsfm.datasets.compose.Protocol
name: separated
spacing: 3.0
degrees_per_frame: 5.0
camera: circle
