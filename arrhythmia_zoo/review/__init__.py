"""The page on which a person checks and corrects a recording, and the local server behind it."""
