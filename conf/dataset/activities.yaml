_target_: stnrsfm.datasets.cmu.activities
take: 29
degrees_per_frame: 5.0
