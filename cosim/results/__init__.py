"""The results of runs and of studies, in memory and as folders."""
