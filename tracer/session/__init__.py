"""Put a trace together from a configuration, and run it to its end."""
