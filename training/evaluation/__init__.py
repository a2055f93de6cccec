"""Many episodes, their result folder, statistics and report."""
