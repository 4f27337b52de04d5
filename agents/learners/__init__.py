"""The neural networks that learn. Importing this package does not load torch."""
