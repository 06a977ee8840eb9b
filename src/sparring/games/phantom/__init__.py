"""Board games in which neither player sees the stones of the other, in a form to compute on."""
