_target_: stnrsfm_baselines.PndOriginal
source_dir: ${oc.env:STNRSFM_PND_DIR,null}
interpreter: null
time_limit: 3600.0
