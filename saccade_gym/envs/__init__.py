"""The Gymnasium environments, and the adapter to Stable-Baselines3."""
