_target_: stnrsfm.datasets.mocap.composed
sources: ???
protocol: ${protocol}
