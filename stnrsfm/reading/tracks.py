"""Users' own dataset configs, and each stored run's config.yaml, may name this as their `_target_`."""

from stnrsfm.api.track_file import own_file

__all__ = ["own_file"]
