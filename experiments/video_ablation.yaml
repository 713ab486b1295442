title: "What each part of ours_plus earns on real video, with that part switched off"
metrics: [e3d_scaled, e3d_scaled_body]
headings: {e3d_scaled: whole, e3d_scaled_body: body}
columns:
  ours_plus: {method: ours_plus}
  no links: {method: ours_plus, method.links: false}
  no symmetry: {method: ours_plus, method.symmetry: false}
  no motion: {method: ours_plus, method.temporal: false}
  no floor: {method: ours_plus, method.placement: false}
sections:
  - set: {bodies: auto}
    rows:
      salsa 1, tripod, noise: {dataset: filmed_salsa, dataset.take: 1, dataset.camera: tripod, dataset.errors: noise}
      salsa 10, handheld, noise: {dataset: filmed_salsa, dataset.take: 10, dataset.camera: handheld, dataset.errors: noise}
      Shelf, camera 0: {dataset: shelf}
notes:
  - The salsa is a stand-in. All three scenes were used for tuning.
