"""Tables of times and values in text files, as people and spreadsheets save them."""
