"""Ways to make more training examples."""
