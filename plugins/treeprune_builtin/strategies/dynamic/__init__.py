"""The two Dynamic Tree Cut methods of Langfelder, Zhang and Horvath (Bioinformatics 24(5), 2008)."""
