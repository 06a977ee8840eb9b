"""Best responses, exact and learned."""
