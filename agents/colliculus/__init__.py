"""The five papers as one pathway, from the retina and the ears to the eye's pulse."""
