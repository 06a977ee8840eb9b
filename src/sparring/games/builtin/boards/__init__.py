"""Small board games on bitboards, and seeded agents of graded strength that play them."""
