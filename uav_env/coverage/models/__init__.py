"""The built-in models of cells, one to a file. They use the same hooks as anyone's own; see `CellModel`."""
