title: Everything that the report shows
include: [paper, tuning, corrections, benchmark, singles, activities, robustness, models, animals, video, trust, unaided, ablation, video_ablation]
