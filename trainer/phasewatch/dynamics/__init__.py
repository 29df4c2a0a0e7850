"""Analyses of a whole series: delays, SToPS, the ITD and stationarity."""
