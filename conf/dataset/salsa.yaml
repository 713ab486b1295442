_target_: stnrsfm.datasets.cmu.salsa
take: 1
frame_step: 4
degrees_per_frame: 5.0
