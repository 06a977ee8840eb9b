"""The learner of `league` and `selfplay`. `mirror_descent.py` has its algorithm."""
