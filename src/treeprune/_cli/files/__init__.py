"""Reading users' files. `opening.py` tells what a file holds, and a folder reads each kind into `Items` or a tree."""
