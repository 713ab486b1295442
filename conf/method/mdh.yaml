_target_: stnrsfm_baselines.Mdh
neighbours: 19
max_iterations: 200
