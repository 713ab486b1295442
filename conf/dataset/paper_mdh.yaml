_target_: stnrsfm.datasets.surfaces.surface
name: paper_mdh
