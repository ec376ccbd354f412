"""What a person runs once: commissioning, recordings, studies, the rig and the demo."""
