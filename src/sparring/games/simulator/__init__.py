"""Users' simulators: Python functions and other programs."""
