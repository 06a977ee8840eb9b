"""Utilities that know nothing of games: the cache, files, processes and threads."""
