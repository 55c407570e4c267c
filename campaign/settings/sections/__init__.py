"""The tables of a campaign file, such as [target], each as a class that declares its keys."""
