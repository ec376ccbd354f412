"""The running monitor: it joins the sources, the pure core, the store and the outputs."""
