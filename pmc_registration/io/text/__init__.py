"""Tables of numbers in text, as people and spreadsheets write them."""
