"""Sparse PCA: the k variables whose combination explains the most variance."""
