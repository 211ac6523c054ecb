"""What a pass of samples is worth: log-likelihoods and error counts."""
