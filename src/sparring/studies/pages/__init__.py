"""Reports: what a page holds, how its figures are drawn, and how it is written."""
