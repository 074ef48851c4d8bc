"""The cells that a domain is cut into: sub-cubes, or the pieces of a mesh."""
