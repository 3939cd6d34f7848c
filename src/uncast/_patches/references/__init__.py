"""What patches should be: charts, tables, photos and single targets."""
