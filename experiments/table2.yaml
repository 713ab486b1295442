title: "Table 2: e3d on the eight motion-capture pairs"
columns: [flat, bmm, pnd, zhu, kumar, ours, ours_plus]
sections:
  - title: separated
    set: {protocol: separated}
    rows: ${paper_pairs:}
    published: true
  - title: as_distributed
    set: {protocol: as_distributed}
    rows: ${paper_pairs:}
    published: true
  - title: intersecting
    set: {protocol: intersecting}
    rows: ${paper_pairs:}
    published: true
notes:
  - The paper does not say how it composed its pairs, so its figures stand beside each protocol and match none exactly.
