_target_: stnrsfm_baselines.PndOriginal
source_dir: null
interpreter: null
time_limit: 3600.0
