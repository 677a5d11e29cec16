"""Recipes, the training run and fine-tuning."""
