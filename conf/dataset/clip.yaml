_target_: stnrsfm.datasets.clips.clip
source: stretch  # one of the eight sequences, or activities
number: 0        # 0 to 23
