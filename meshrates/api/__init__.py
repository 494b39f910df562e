"""One module for each public function. They join the layers above, and hold no mathematics."""
