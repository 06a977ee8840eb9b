"""Measurements of speed, memory and quality. Each module's `main` prints Markdown tables."""
