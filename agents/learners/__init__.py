"""Stable-Baselines3's algorithms as agents. Importing this package does not load torch."""
