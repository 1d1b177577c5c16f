"""One module for each way of computing P_fix."""
