"""What a run's messages say: collisions, speeds, faults and the summary."""
