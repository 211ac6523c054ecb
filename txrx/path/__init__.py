"""The signal path: from messages to symbols, and from symbols to received samples."""
