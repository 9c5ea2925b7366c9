"""What is known of one cloud."""
