"""The features of stored models of feature versions 1 and 2. New models use none of them."""
