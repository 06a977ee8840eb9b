"""The vocabulary that every layer shares: tables, targets, protocols, specs and errors."""
