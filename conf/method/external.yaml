_target_: stnrsfm_baselines.External
folder: null
command: null
depends_on: null  # files and folders whose edits solve its jobs again; by default the folder of the command's script
cameras: false
time_limit: 3600.0
