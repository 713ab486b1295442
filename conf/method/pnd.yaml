_target_: stnrsfm_baselines.Pnd
inflation: 2.0
tolerance: 1.0e-05
max_iterations: 500
