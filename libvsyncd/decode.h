/* Turns the daemon's JSON into the library's structs. A field that is missing or unknown gives 0. */
#pragma once

#include "cadence.h"
#include "json.h"

vsyncd_event vsyncd_decode_event(json params);
timing vsyncd_decode_timing(json params);
vsyncd_display vsyncd_decode_display(json result);

/* Its type is 0 for a notification that is no notice. */
vsyncd_notice vsyncd_decode_notice(json method, json params);
vsyncd_notice vsyncd_decode_jank(json result, int64_t count);

/* The errno that stands for an error object's code. */
int vsyncd_decode_errno(json error);
