/* Checks what the caller gave, and writes it as the members of a request's params. */
#pragma once

#include "vsyncd.h"

/* Room for the result of any of these but the first. */
#define PARAMS_SIZE 320
#define CONNECT_PARAMS_SIZE 1024

/* The first two return NULL, or else what is wrong. The options' durations are left to the second. */
const char *vsyncd_encode_options(char params[CONNECT_PARAMS_SIZE], const vsyncd_options *options);
const char *vsyncd_encode_durations(char params[PARAMS_SIZE], const vsyncd_durations *durations);

/* These return whether the values are in range. */
bool vsyncd_encode_vote(char params[PARAMS_SIZE], vsyncd_vote vote, double hz);
bool vsyncd_encode_layer(char params[PARAMS_SIZE], bool visible, bool focused, double area);

/* Names the frame by its vsync id if `by_id`, and else by its times. */
void vsyncd_encode_report(char params[PARAMS_SIZE], const vsyncd_event *event, bool by_id, int64_t finished_ns,
                          const int64_t *presented_ns);
