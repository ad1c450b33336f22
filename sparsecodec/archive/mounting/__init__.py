"""`spcodec mount`. `restored_tree` is all that is shown. `fuse_mount` only translates it."""
