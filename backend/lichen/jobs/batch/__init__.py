"""`lichen batch`."""
