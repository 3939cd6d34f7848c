"""Work on many files, for the command line and for the panel's folder runs.

A `batch.Batch` takes its jobs from `planning` and hands them to `running`. There a `work.Work`
fits each file by the recipe, and then `correcting` writes it or `measuring` tabulates it. Each
gives an `outcome.Outcome`, and `report` writes those up. `series` ties a folder's files together.
"""
