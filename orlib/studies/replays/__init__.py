"""Ways of running a day, and the replay of a past day under one of them."""
