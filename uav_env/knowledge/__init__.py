"""What the swarm knows of the world."""
