title: Temporal clustering against labelled activities
metrics: [e3d, e_activity]
columns: [flat, zhu, ours, ours_plus]
sections:
  - rows: [activities_29, activities_30, activities_31]
notes:
  - The labels are by Fox, Hughes, Sudderth and Jordan (2014). ours_plus does not cluster frames.
