_target_: stnrsfm.datasets.trio.trio
first_frame: 0
frames: 300
frame_step: 2
degrees_per_frame: 5.0
