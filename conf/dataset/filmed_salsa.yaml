_target_: stnrsfm.datasets.cmu.filmed_salsa
take: 1
camera: tripod    # or handheld
errors: none      # or noise, or faults
frames: 600
frame_step: 2
focal: 1400.0
distance: 4.0
azimuth: 20.0
path_start: null  # seconds into the handheld walk; null takes this take's own stretch
seed: ${seed}
