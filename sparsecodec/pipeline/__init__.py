"""A source to packets and back: hashing, threads, salvage and safe output."""
