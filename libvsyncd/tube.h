/* The socketpair on which the daemon sends vsync events. docs/reference/protocol.md has the layout of a record. */
#pragma once

#include "vsyncd.h"

/* Empties the tube. Returns 1 with the newest event, 0 if there was none, or -errno at its end. */
int vsyncd_tube_read(int tube, vsyncd_event *event);
