_target_: stnrsfm.datasets.real_tracks.real_tracks
subject: back
