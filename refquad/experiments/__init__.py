"""The numerical experiments of Section 4, and one on low smoothness: data and figures."""
