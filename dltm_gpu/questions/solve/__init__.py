"""Seeds, by whichever search the options call for, and what follows the search."""
