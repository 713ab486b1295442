_target_: stnrsfm.datasets.lying.lying
actor: bk  # or bd
azimuth: 0.0
seed: ${seed}
