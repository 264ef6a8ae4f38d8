"""Reports, each of which is one HTML file that needs no server, kernel or network."""
