title: Everything that the report shows
include: [paper, tuning, corrections, singles, activities, robustness, models, animals, video, trust, unaided, ablation, video_ablation]
