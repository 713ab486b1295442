_target_: stnrsfm.datasets.own_file.own_file
path: ???
