_target_: stnrsfm.datasets.shelf.shelf
camera: 0  # or 2
people: 2  # or 4
