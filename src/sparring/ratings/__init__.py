"""From records of matches to ratings and mixes, with how sure each is."""
