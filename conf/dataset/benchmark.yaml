_target_: stnrsfm.datasets.benchmark.benchmark
scene: ???
version: 1
