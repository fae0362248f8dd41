"""Trade-offs between several objectives, on the extensive form."""
