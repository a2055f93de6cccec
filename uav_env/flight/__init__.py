"""What limits flight besides speed: batteries, and other UAVs."""
