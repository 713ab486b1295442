"""A scene whose bodies take their depth or their distance from a floor."""
