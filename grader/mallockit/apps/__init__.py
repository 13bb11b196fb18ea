"""What each command does beyond grading one hand-in. One folder for each."""
