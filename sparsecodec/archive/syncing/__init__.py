"""`sync`, step by step: survey both trees, examine what differs, plan, store, and commit."""
