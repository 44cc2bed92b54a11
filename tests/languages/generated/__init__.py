"""Seeded programs that pass generated types around, and print the truth about them."""
