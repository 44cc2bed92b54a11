"""pytrace."""
