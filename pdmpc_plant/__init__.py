"""What is driven: the ledger of plans, the simulated cars and the lab bridges."""
