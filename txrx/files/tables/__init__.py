"""Tables in text files and workbooks: their cells, headers, labels and numbers."""
