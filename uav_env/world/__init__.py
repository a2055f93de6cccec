"""The state of an episode and the step that advances it. It knows nothing of rewards or spaces."""
