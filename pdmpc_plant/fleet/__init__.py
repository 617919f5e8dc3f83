"""What a plant keeps of the fleet: its cars with their plans, the members and its peers."""
