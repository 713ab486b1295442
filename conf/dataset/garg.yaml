_target_: stnrsfm.datasets.restricted.garg
file: ???
points: 3275
ground_truth: true
variable: null
shape_variable: null
layout: null
folder: null
