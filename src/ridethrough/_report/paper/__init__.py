"""The numerical example of Liu, Sun, Wang, Bullo and Chen, worked again."""
