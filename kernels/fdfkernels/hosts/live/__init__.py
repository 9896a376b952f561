"""What runs on the sound card's thread."""
