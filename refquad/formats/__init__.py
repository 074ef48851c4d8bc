"""Tables and vectors to and from files."""
