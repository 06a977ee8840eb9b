"""Layouts that give roles by the titles in `titles.py`. Each is taken if the cells bear it out."""
