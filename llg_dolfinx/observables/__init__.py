"""What is measured on a state: the table's columns and the snapshots' fields."""
