_target_: stnrsfm_baselines.BmmThenSsc
bmm:
  _target_: stnrsfm_baselines.Bmm
  rank_cut: null
  tolerance: 2.0e-05
  max_iterations: 1000
ssc:
  _target_: stnrsfm_baselines.Ssc
  alpha: 800.0
  kept_mass: 0.7
  penalty: 800.0
  tolerance: 0.0002
  max_iterations: 200
