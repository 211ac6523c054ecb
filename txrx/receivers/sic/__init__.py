"""Successive interference cancellation (SIC): uncoded, coded and ideal."""
