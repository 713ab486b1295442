_target_: stnrsfm.datasets.scans.two_faces
points: null  # on each face; null for all 28,564
frames: 99
swing: 30
