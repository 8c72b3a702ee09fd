"""The paper's 18 recurrent forecasters."""
