"""`spcodec analyze`: one module for each analysis."""
