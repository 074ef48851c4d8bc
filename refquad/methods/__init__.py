"""The quadrature rules of the paper, their draws and their moments."""
