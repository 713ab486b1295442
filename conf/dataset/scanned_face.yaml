_target_: stnrsfm.datasets.scans.scanned_face
points: 3275  # null for all 28,564
frames: 99
swing: 30
periods: 1  # of the swing, over the sequence
