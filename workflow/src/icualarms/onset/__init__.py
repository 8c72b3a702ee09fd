"""`onset`: the chance of an alarm in the coming hours, from all of a patient's vitals."""
