"""Looking ahead in games that hide nothing: an evaluator, its learner, and a tree search."""
