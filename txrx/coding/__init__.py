"""Channel codes and shaping."""
