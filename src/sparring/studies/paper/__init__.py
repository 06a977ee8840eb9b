"""The experiments of Wang and Wellman (2023), with their claims judged from the data."""
