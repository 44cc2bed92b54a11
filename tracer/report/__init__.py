"""`pytrace-report`: from a saved log to answers."""
