"""The model `direct`: a logistic regression of next hour's alarm on margins to the limit."""
