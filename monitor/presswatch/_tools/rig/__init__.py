"""The test rig: plays scenario files on a simulated press, against a monitor or a controller."""
