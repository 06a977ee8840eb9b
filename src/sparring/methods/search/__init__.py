"""Profile search: an equilibrium among fixed strategies, from as few simulations as possible."""
