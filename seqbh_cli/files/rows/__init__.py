"""From the cells of placed columns to batches of rows, whatever the table's shape."""
