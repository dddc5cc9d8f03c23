"""Real solutions of polynomial systems with parameters. Knows no biology."""
