"""What the learners share, and the parts of them that import JAX."""
