"""The threads, their states and stops, and the ways to move one or to hold it still."""
