title: "What each stage of ours_plus earns on real video, with that stage switched off"
metrics: [e3d_scaled, e3d_scaled_body]
headings: {e3d_scaled: whole, e3d_scaled_body: body}
columns:
  ours_plus: {method: ours_plus}
  no model: {method: ours_plus, model: none}
  no screening: {method: ours_plus, method.screening: false}
  no cleaning: {method: ours_plus, method.cleaning: false}
  no links: {method: ours_plus, method.links: false}
  no symmetry: {method: ours_plus, method.symmetry: false}
  no motion: {method: ours_plus, method.temporal: false}
  no shrinking: {method: ours_plus, method.shrinking: false}
  no floor: {method: ours_plus, method.floor: false}
  no placement: {method: ours_plus, method.placement: false}
controls: [ours_plus]
sections:
  - title: People, with person
    set: {bodies: given, model: person}
    without: [no shrinking]
    rows:
      Shelf, camera 0: {dataset: shelf_limbs}
      Shelf, camera 0, clip 3: {dataset: shelf_limbs, dataset.clip: 3}
      Shelf, camera 0, clip 6: {dataset: shelf_limbs, dataset.clip: 6}
      Balance, camera 1: {dataset: balance}
  - title: People, with no model
    set: {bodies: auto}
    without: [no model]
    rows:
      Shelf, camera 0: {dataset: shelf}
      Shelf, camera 0, four people: {dataset: shelf, dataset.people: 4}
      Shelf, camera 0, clip 3: {dataset: shelf_limbs, dataset.clip: 3, bodies: given}
      Balance, camera 1: {dataset: balance, bodies: given}
  - title: Rats, with a model from the tracks of this camera
    set: {dataset: rat, bodies: given, model: given, dataset.examples: this_camera}
    without: [no cleaning, no links, no symmetry, no motion, no shrinking, no placement]
    rows: &rats
      camera 1, clip 3: {dataset.clip: 3}
      camera 1, clip 8: {dataset.clip: 8}
      camera 1, clip 12: {dataset.clip: 12}
  - title: Rats, with no model
    set: {dataset: rat, bodies: given}
    without: [no model, no cleaning, no links, no symmetry, no motion, no placement]
    rows: *rats
  - title: "Stand-in: filmed salsa with noise, and no model"
    set: {bodies: auto, dataset: filmed_salsa, dataset.errors: noise}
    without: [no model, no screening, no shrinking, no floor]
    rows:
      salsa 1, tripod, noise: {dataset.take: 1, dataset.camera: tripod}
      salsa 10, handheld, noise: {dataset.take: 10, dataset.camera: handheld}
notes:
  - >-
    "whole" is e3d_scaled, and "body" is e3d_scaled_body. "no floor" does not look for a floor before a fixed camera; "no
    placement" also takes all bodies to be of one size. A section leaves out the stages that do not act in it.
  - All these scenes were used for tuning. docs/ours_plus.md describes the stages.
