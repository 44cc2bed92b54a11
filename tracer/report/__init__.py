"""`pytrace-report`: summarise or convert a saved JSON log."""
