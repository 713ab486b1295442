_target_: stnrsfm_baselines.External
folder: null
command: null
cameras: false
time_limit: 3600.0
