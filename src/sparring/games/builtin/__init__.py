"""The games that come with Sparring."""
