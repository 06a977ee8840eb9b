"""How good an answer is: exact regret, learned audits and matches."""
