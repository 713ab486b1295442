title: The paper's claims about its method
notes:
  - >-
    Judged on the separated pairs with estimated cameras. A claim is reproduced if it holds on every scene, or, for
    the pipelines, on five of eight, as in the paper's own Table 1. It is partly reproduced if it holds on more than
    half that many.
grids:
  spatial_only: {dataset: "${paper_pairs:}", method: kumar, method.lambda2: 1.0}
  counting: {dataset: "${paper_pairs:}", method: ours, bodies: auto}
