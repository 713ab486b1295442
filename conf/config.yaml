defaults:
  - _self_
  - dataset: demo
  - protocol: separated
  - method: ours
  - metrics: standard
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

bodies: null        # a number or auto; null takes the scene's true count, or auto if it has none
activities: null    # the same for clusters of frames
cameras: estimated  # or given
camera_rank: auto   # K, the number of basis shapes in camera estimation
seed: 0

noise: 0.0          # standard deviation of image noise, as a share of the tracks' RMS radius
missing: 0.0        # share of the observations to hide
missing_run: 1      # hide them in runs of this many frames

output_dir: null    # by default a folder under results/runs; a sweep makes one subfolder for each job
pictures: true
export: []          # any of mat, csv, ply, gif
force: false        # in a sweep, repeat the jobs that are already finished

hydra:
  output_subdir: null
  job:
    name: stnrsfm
    chdir: false
  sweep:
    dir: ${stnrsfm_results:}/sweeps/${now:%Y-%m-%d_%H-%M-%S}
    subdir: .
  help:
    app_name: stnrsfm-run
    header: "stnrsfm-run dataset=NAME method=NAME [setting=value ...]; add -m to sweep, or experiment=NAME."
