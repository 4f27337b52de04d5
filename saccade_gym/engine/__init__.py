"""The physics: retina, plant, trials and judge. It knows nothing of Gymnasium or of any task."""
