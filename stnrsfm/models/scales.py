"""Constants that several stages of `ours_plus` share. Use one of these before you add a constant to a stage."""

# What tracks are like. Lengths are in radii of the body, and angles in radians.
TRACKER_ERROR = 0.02  # how far a good tracker is off, beyond the white noise that can be measured
CLEAR_CHANGE = 0.1  # places or lengths that differ by more really differ
EXACT = 1.5e-3  # a smaller error cannot be told from the jitter of true motion
JUMP_SIGMAS = 5.5  # noise never strays so far, so it is a jump, unless it is within TRACKER_ERROR
POSE_FRAMES = 15  # a pose lasts about so long, and with it a tracker's error; a shorter stretch is no video
INFLATION = 4.0  # errors persist from frame to frame, so a term's own uncertainty is inflated by this factor
CLIP_EFFECTIVE_FRAMES = 4.0  # a clip counts as so many independent frames for what never changes, such as a build
FEW_GAPS = 0.02  # if no point is hidden in a larger share of the frames, gaps are bridged by straight lines
CLEAR_EVIDENCE = 5.0  # the margin in cost from which the cheaper explanation is nearly always the right one

# What is expected before the tracks are seen: standard deviations.
POINT_SPREAD = 0.6  # of a point about its neighbours
SIZE_SPREAD = 0.06  # of the logarithm of a body's size, among bodies of one kind and as it is measured
TILT_SPREAD = 0.5  # of "up" about the likeliest direction
KNOWN_TILT = 0.05  # of "up" once bodies have shown it
FOCAL_SPREAD = 0.7  # of the logarithm of the focal length about its guess
UPRIGHT = 0.65  # the cosine from which an axis points at one side of the image: about that of 45°

# Limits on the time and the memory.
SAMPLED_FRAMES = 300  # are enough for a statistic
LEARNING_FRAMES = 600  # are enough for a covariance between all points
CHECKED_FRAMES = 80  # are enough for a quick solve, or for a check of a result
CORE_POINTS = 64  # the most points of a body that are solved together
FEW_POINTS = 16  # the same limit for steps in which each point costs much more
BLOCK_POINTS = 2000  # a dense body is processed in blocks of so many points
ROUNDS = 8  # of an alternation that settles quickly
FEW_ROUNDS = 3  # the same, from a good start
