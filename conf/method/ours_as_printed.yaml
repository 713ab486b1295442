defaults: [ours, _self_]
_target_: stnrsfm.methods.UnionAsPrinted
zeroed_diagonal: true
doubled_threshold: true
