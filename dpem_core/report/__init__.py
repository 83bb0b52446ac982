"""Private. Tables, figures, the workbook and the Word report."""
