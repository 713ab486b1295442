_target_: stnrsfm.datasets.trio.trio
first_frame: 1  # frame 0 is a T-pose
frames: 300
frame_step: 2
degrees_per_frame: 5.0
