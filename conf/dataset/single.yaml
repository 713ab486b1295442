_target_: stnrsfm.datasets.mocap.single
source: ???
