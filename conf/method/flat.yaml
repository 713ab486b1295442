_target_: stnrsfm.methods.Flat
