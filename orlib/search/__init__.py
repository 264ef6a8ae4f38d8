"""The searches, and the numeric form of a day that they share."""
