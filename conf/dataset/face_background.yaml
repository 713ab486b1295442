_target_: stnrsfm.datasets.scans.face_background
points: 1000
frames: 99
swing: 30
