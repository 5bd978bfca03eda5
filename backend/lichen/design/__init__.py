"""The automatic look: diffusion designs it, round what the model already says of itself."""
