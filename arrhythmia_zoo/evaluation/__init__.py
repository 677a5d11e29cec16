"""Beats, episodes and strips against a reference, and the EC57 comparison."""
