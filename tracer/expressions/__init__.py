"""The parser and evaluator for the C-like expressions in watches and conditions."""
