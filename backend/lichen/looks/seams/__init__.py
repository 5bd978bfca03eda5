"""The seams of upholstery: where they run, and their stitches, piping and wrinkles."""
