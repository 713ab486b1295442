"""Users' own dataset configs, and each stored run's config.yaml, may name this as their `_target_`."""

from stnrsfm.io.track_file import own_file

__all__ = ["own_file"]
