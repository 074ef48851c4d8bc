"""Choices that several searches share: where to cut a box, the ellipses, and the precision."""
