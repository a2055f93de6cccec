"""The built-in models of links. Each extends `Link`."""
