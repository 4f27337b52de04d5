"""`saccade-gym scan`: free viewing of pictures, scored against people."""
