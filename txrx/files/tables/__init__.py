"""Tables in text files and workbooks: their cells, headers, labels and numbers.

A table is read in three steps.

1. The file becomes a `Grid` (`cells`). For text, `splitting` makes a grid for each separator that
   it could have, and `delimited` chooses among them. For a workbook, `workbook` chooses the sheet.
2. `header` looks for a row with column names that the kind of file knows. With one, the grid
   becomes a `Table` (`table`). Without, it becomes a `BareTable` (`bare_table`): `margins` parts
   the titles and index from the values, `labels` judges what they say by the words in
   `vocabulary`, and `disguises` looks for labels among the values.
3. `numbers` turns cells into numbers.

These words have one meaning throughout:

line
    A line of the file, or a row of the sheet, counted from 1 as the user's editor does.
place
    A cell's position in its row, and so the number of a column, counted from 0.
header
    The row that has known column names.
title
    Any other row above the values.
label
    A cell that names or numbers a column or a row.
index column
    A first column that labels the rows, as pandas and R write one.
value
    A cell that is meant as data, even if it is NA.
"""
