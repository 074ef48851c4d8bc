"""Choices that several searches share: where to cut a box, and which ellipses to try."""
