"""What trackers call their columns, in order of preference and without case, spaces or punctuation."""

FRAME = (
    *("frame", "frameid", "frameidx", "frameindex", "framenumber", "frameno", "frames", "framenum", "framenr"),
    *("framecount", "fnum", "slice", "slicen", "timestep"),
)
TIME = ("time", "t", "timestamp", "times", "timesec", "timems", "timestampms", "timestamps", "seconds", "positiont")
POINT = (
    *("point", "pointid", "pointname", "marker", "keypoint", "bodypart", "landmark", "joint", "particle"),
    *(noun + rest for noun in ("node", "keypoint", "landmark", "joint", "marker") for rest in ("name", "id", "idx")),
    *("node", "part", "bodyparts", "keypoints", "landmarkindex", "keypointindex", "pointidx", "pointindex", "kp"),
    *("track", "trackid", "name", "id", "trackn", "trajectory", "objectid", "label"),
)
X, Y, Z = (
    (axis, f"{axis}px", f"{axis}pixel", f"{axis}pixels", f"position{axis}", f"pos{axis}", f"{axis}pos", f"{axis}coord")
    for axis in "xyz"
)
BODY = ("body", "individual", "animal", "person", "individuals", "bodyid", "individualid", "animalid", "personid")
# These may mean anything, so they name the individual only where a point comes twice in a frame.
PERHAPS_BODY = (
    *("subject", "subjectid", "identity", "actor", "player", "playerid", "personidx", "personindex", "track"),
    *("trackid", "instance", "instanceid", "object", "objectid", "faceid", "poseid", "hand", "handedness", "id"),
)
LIKELIHOOD = (
    *("likelihood", "confidence", "visibility", "visible", "score", "conf", "probability", "prob", "vis"),
    *("pointscore", "keypointscore", "confidencescore"),
)
