"""The databases: catalogue, download, splits and training pipelines."""
