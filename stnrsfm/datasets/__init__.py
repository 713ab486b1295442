"""Scenes: composition, cameras and downloads. Reach them through the `dataset` setting."""
