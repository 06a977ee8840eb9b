"""Equilibria among listed strategies or families of them, from few simulations."""
