_target_: stnrsfm.datasets.own_file.own_file
path: ???
# null means that the file should settle it. docs/data.md explains each setting.
variable: null
layout: null
visibility: null
shape_variable: null
min_likelihood: 0.6
zeros: null
decimal: null
encoding: null
y_down: null
points: null
frame_step: 1
