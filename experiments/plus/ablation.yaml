title: "What each part of ours_plus earns: e3d with that part switched off"
columns:
  ours_plus: {method: ours_plus}
  no links: {method: ours_plus, method.links: false}
  no temporal term: {method: ours_plus, method.temporal: false}
  no exact start: {method: ours_plus, method.exact_start: false}
  no placement: {method: ours_plus, method.placement: false}
  one body: {method: ours_plus, method.each_body: false}
controls: [ours_plus]
sections:
  - title: Separated pairs
    rows: [dance_yoga, drink_walking, shark_stretch, face_pickup]
  - title: Stand-ins
    rows: [salsa_05, salsa_10, scanned_face_99_30, scanned_face_99_90]
