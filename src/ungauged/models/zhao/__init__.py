"""The clusters, support vectors and random forests of Zhao et al."""
