title: The baselines against their authors' results
notes:
  - >-
    The references for bmm and rbmm are published figures. Those for pnd and ssc were measured with the authors' programs.
    The last section runs only if STNRSFM_PND_DIR names a folder with the authors' PND program.
grids:
  bmm_drink: {dataset: single, dataset.source: drink, metrics: authors, method: bmm, camera_rank: 12, method.rank_cut: 12}
  bmm_pickup: {dataset: single, dataset.source: pickup, metrics: authors, method: bmm, camera_rank: 12, method.rank_cut: 12}
  bmm_yoga: {dataset: single, dataset.source: yoga, metrics: authors, method: bmm, camera_rank: 10, method.rank_cut: 10}
  bmm_stretch: {dataset: single, dataset.source: stretch, metrics: authors, method: bmm, camera_rank: 11, method.rank_cut: 11}
  bmm_dance: {dataset: single, dataset.source: dance, metrics: authors, method: bmm, camera_rank: 10, method.rank_cut: 10}
  bmm_face: {dataset: single, dataset.source: face, metrics: authors, method: bmm, camera_rank: 7, method.rank_cut: 7}
  bmm_walking: {dataset: single, dataset.source: walking, metrics: authors, method: bmm, camera_rank: 8, method.rank_cut: 8}
  rbmm_drink: {dataset: single, dataset.source: drink, method: rbmm, camera_rank: 12}
  rbmm_pickup: {dataset: single, dataset.source: pickup, method: rbmm, camera_rank: 12}
  rbmm_yoga: {dataset: single, dataset.source: yoga, method: rbmm, camera_rank: 10}
  rbmm_stretch: {dataset: single, dataset.source: stretch, method: rbmm, camera_rank: 11}
  rbmm_dance: {dataset: single, dataset.source: dance, method: rbmm, camera_rank: 4}
  rbmm_face: {dataset: single, dataset.source: face, method: rbmm, camera_rank: 7}
  rbmm_walking: {dataset: single, dataset.source: walking, method: rbmm, camera_rank: 8}
  rbmm_shark: {dataset: single, dataset.source: shark, method: rbmm}  # its tracks have rank 5, too low for K = 3
  pnd_single: {dataset: single, dataset.source: [yoga, pickup, stretch, face, walking], metrics: authors, method: pnd}
  pnd_pairs: {dataset: [stretch_yoga, face_pickup], method: pnd}
  speed: {dataset: single, dataset.source: face, metrics: authors, method: [pnd, pnd_original]}
  ssc: {dataset: hopkins155, dataset.sequence: "${hopkins155:}", method: ssc, pictures: false}
