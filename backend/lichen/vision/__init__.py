"""SigLIP's image and text towers, which turn pictures and phrases into codes that can be compared."""
