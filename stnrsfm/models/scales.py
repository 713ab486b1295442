"""The scales that several stages share. A stage takes one of these before it gets a constant of its own."""

# What tracks are like. Lengths are in radii of the body, and angles in radians.
TRACKER_ERROR = 0.02  # how far a good tracker is off, beyond the white noise that can be measured
CLEAR_CHANGE = 0.1  # places or lengths that differ by more really differ
EXACT = 1.5e-3  # a smaller error cannot be told from the jitter of true motion
JUMP_SIGMAS = 5.5  # noise never strays so far, so it is a jump, unless it is within TRACKER_ERROR
POSE_FRAMES = 15  # a pose lasts about so long, and with it a tracker's error; a shorter stretch is no video
INFLATION = 4.0  # since errors last, a term counts for less than it claims: by this factor
CLIP_EFFECTIVE_FRAMES = 4.0  # in frames, as evidence of what is the same in all of them, such as a build
FEW_GAPS = 0.02  # of the frames; if no point is hidden more, lines across the gaps will do
CLEAR_EVIDENCE = 5.0  # the margin in cost from which the cheaper explanation is nearly always the right one

# What is expected before the tracks are seen: standard deviations.
POINT_SPREAD = 0.6  # of a point about its neighbours
SIZE_SPREAD = 0.06  # of the logarithm of a body's size, among bodies of one kind and as it is measured
TILT_SPREAD = 0.5  # of "up" about the likeliest direction
KNOWN_TILT = 0.05  # of "up" once bodies have shown it
FOCAL_SPREAD = 0.7  # of the logarithm of the focal length about its guess
UPRIGHT = 0.65  # the cosine from which an axis points at one side of the image: about that of 45°

# Limits on the time and the memory.
SAMPLED_FRAMES, LEARNING_FRAMES = 300, 600  # for a statistic; and for a covariance between all points
CHECKED_FRAMES = 80  # for a quick solve, or a check of a result
CORE_POINTS, FEW_POINTS = 64, 16  # of a body that are solved together; and where each costs much more
BLOCK_POINTS = 2000  # of a dense body, at a time
ROUNDS, FEW_ROUNDS = 8, 3  # of an alternation that settles quickly: from a rough start, and from a good one
