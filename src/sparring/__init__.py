"""Empirical game-theoretic analysis by PSRO: fast, and with every answer checked.

>>> import sparring
>>> result = sparring.run("leduc_poker", iterations=20)
>>> solution = sparring.solve([[0, -1, 1], [1, 0, -1], [-1, 1, 0]])
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # see __init__.pyi
