"""From labelled EMG recordings to checked firmware."""
