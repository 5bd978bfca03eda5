"""What a click takes: parts that are welded together, and the pieces that seem to share a material."""
