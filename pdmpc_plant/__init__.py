"""What is driven: simulated cars or a lab's, each on the last plan that it accepted."""
