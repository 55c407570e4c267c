"""What the commands do, each as a Python function of the same name."""
