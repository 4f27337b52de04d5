"""What the model needs in a picture, where everything is lit. It is fitted to OSIE."""
