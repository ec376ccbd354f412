"""Random lives of presses, played to the monitor's core and judged by the simulator's truth."""
