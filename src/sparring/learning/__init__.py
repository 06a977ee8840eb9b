"""Networks and the algorithms that train them. Nothing here knows of populations."""
