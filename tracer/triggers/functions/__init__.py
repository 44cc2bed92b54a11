"""`--func` and `:return`: calls of functions, with their arguments, result and duration."""
