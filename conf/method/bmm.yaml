_target_: stnrsfm_baselines.Bmm
rank_cut: null
tolerance: 0.0001
max_iterations: 500
