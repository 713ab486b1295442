_target_: stnrsfm.datasets.hopkins.hopkins
sequence: ???
