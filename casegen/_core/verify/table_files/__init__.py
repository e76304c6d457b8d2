"""Tables from elsewhere, in the JSON that `derive` writes."""
