"""The built-in routers, one to a file. They use the same hooks as anyone's own; see `Router`."""
