_target_: stnrsfm.datasets.compose.Protocol
name: as_distributed
own_cameras: true
camera: circle
