"""The link: design → transmitters → channel → receivers → tallies."""
