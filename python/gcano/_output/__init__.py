"""What all results share: being immutable, pickling, labelled frames and summaries."""
