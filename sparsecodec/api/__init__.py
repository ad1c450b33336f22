"""What users call. `sparsecodec` exports these names."""
