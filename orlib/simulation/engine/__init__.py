"""The compiled engine that plays a day. It knows the shapes of rules and costs, and no name."""
