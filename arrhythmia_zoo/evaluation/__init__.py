"""Beat matching, metrics and the EC57 comparison."""
