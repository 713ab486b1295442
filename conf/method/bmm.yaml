_target_: stnrsfm_baselines.Bmm
rank_cut: null
tolerance: 2.0e-05
max_iterations: 1000
