title: What the choices that the paper leaves unstated are worth
columns: [bmm, ours]
add_methods: false
reference: table2
summary: {e3d: [mean, moved, published]}
sections:
  - {title: inferred, set: {protocol: inferred}, rows: &pairs "${paper_pairs:}"}
  - {title: "own rotation: kept", set: {protocol: inferred, protocol.own_rotation: true}, rows: *pairs}
  - {title: "units: RMS radius", set: {protocol: inferred, protocol.units: radius}, rows: *pairs}
  - {title: "units: each file's own", set: {protocol: inferred, protocol.units: file}, rows: *pairs}
  - {title: "axes: upright", set: {protocol: inferred, protocol.upright: true}, rows: *pairs}
  - {title: "offset: apart", set: {protocol: inferred_apart}, rows: *pairs}
  - {title: "alignment: once", set: {protocol: inferred}, metrics: {e3d: e3d_global}, rows: *pairs}
  - {title: "cameras: given", set: {protocol: inferred, cameras: given}, rows: *pairs}
  - {title: separated, set: {protocol: separated}, rows: *pairs}
notes:
  - >-
    Each row but the last changes one choice of inferred, and separated changes the first four. The figures are means
    over the eight pairs: of e3d, of its distance from that under inferred, and of its distance from the published Table 2.
    These rows measure the choices. None was used to choose one.
figures:
  choices: {kind: summary, title: "How far each choice moves the errors, and how far they end from the published ones"}
