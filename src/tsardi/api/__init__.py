"""The functions that users call. They convert data and choices once, and hand them down."""
