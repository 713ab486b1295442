_target_: stnrsfm.datasets.restricted.umpm
sequence: ???
kind: markers  # or joints
frame_step: 10
degrees_per_frame: 5.0
folder: null
