_target_: stnrsfm.datasets.demo.demo
frames: 180
protocol: ${protocol}
