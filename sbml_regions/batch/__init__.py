"""Many questions from one jobs file."""
