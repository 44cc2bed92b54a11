"""The C-like language of watches and conditions: parsed and evaluated by us."""
