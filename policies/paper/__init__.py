"""The paper's planner: clusters by optimal transport, and rotation among them."""
