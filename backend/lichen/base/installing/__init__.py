"""Putting packages into the add-on's user folder: the zip's wheels, and the torch that suits the machine."""
