"""What makes imports work: other names for modules, optional libraries, and entries in registries."""
