"""From messages to chips."""
