"""`rigdaq view`: a close look at recordings in the browser, and the correcting of their picks."""
