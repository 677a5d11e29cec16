"""What only the stored folders and the programs of earlier releases need. It is frozen: its results must not change."""
