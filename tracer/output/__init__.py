"""Write events as text or JSON Lines."""
