"""Networks: from observations to features. A learner adds the linear layer for its outputs."""
