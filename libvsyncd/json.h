/* Reads JSON in place, without allocating. A value is a pointer to its first character in a line that
 * vsyncd_json_parse accepted. NULL stands for a value that is absent, and every function takes it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef const char *json;

/* NULL unless the whole line is one well-formed value. */
json vsyncd_json_parse(const char *line);

/* A member of this object itself, never of one that is nested in it. */
json vsyncd_json_get(json object, const char *key);

/* The element that follows `previous`, or for NULL the first. */
json vsyncd_json_next(json array, json previous);

bool vsyncd_json_is_true(json value);
bool vsyncd_json_is_string(json value, const char *text);

/* `otherwise` for what is not a number. */
double vsyncd_json_number(json value, double otherwise);

/* A number, rounded, or a decimal string. `otherwise` for anything else, and for what does not fit. */
int64_t vsyncd_json_integer(json value, int64_t otherwise);

/* Copies as many whole characters of a string as fit. A control character becomes a space. */
void vsyncd_json_string(json value, char *into, size_t size);

/* Appends `,"key":"text"` unless the text is NULL. Returns whether it fitted. */
bool vsyncd_json_append(char *line, size_t size, const char *key, const char *text);
