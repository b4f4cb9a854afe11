#include "json.h"

#include <errno.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Bounds the recursion. The daemon's lines nest four deep. */
#define MAX_DEPTH 64
#define DIGITS "0123456789"
#define ESCAPES "\"\\/bfnrt"
#define REPLACEMENT_CHARACTER 0xfffd

/* Each skip_ function returns the end of what it skipped, or NULL if that is malformed. */

static const char *skip_space(const char *at) { return at + strspn(at, " \t\r\n"); }

static const char *skip_word(const char *at, const char *word) {
  return strncmp(at, word, strlen(word)) == 0 ? at + strlen(word) : NULL;
}

static const char *skip_digits(const char *at) {
  const size_t count = strspn(at, DIGITS);
  return count > 0 ? at + count : NULL;
}

static const char *skip_number(const char *at) {
  if (*at == '-') at++;
  at = *at == '0' ? at + 1 : skip_digits(at);
  if (at && *at == '.') at = skip_digits(at + 1);
  if (at && (*at == 'e' || *at == 'E')) at = skip_digits(at + 1 + (at[1] == '+' || at[1] == '-'));
  return at;
}

static const char *skip_string(const char *at) {
  if (*at++ != '"') return NULL;
  while (*at != '"') {
    if ((unsigned char)*at < ' ') return NULL;
    if (*at != '\\') at++;
    else if (at[1] != '\0' && strchr(ESCAPES, at[1])) at += 2;
    else if (at[1] == 'u' && strspn(at + 2, DIGITS "abcdefABCDEF") >= 4) at += 6;
    else return NULL;
  }
  return at + 1;
}

/* From a member's key to its value. */
static const char *skip_key(const char *at) {
  at = skip_string(at);
  if (at) at = skip_word(skip_space(at), ":");
  return at ? skip_space(at) : NULL;
}

static const char *skip_value(const char *at, int depth) {
  if (*at == '"') return skip_string(at);
  if (*at == 't') return skip_word(at, "true");
  if (*at == 'f') return skip_word(at, "false");
  if (*at == 'n') return skip_word(at, "null");
  if (*at != '{' && *at != '[') return skip_number(at);
  if (depth == MAX_DEPTH) return NULL;
  const char closer = *at == '{' ? '}' : ']';
  if (*skip_space(at + 1) == closer) return skip_space(at + 1) + 1;
  do {
    at = skip_space(at + 1);
    if (closer == '}') at = skip_key(at);
    if (at) at = skip_value(at, depth + 1);
    if (!at) return NULL;
    at = skip_space(at);
  } while (*at == ',');
  return *at == closer ? at + 1 : NULL;
}

/* What follows a value's comma: the next key or element. NULL after the last. */
static const char *next_item(json value) {
  const char *at = skip_space(skip_value(value, 0));
  return *at == ',' ? skip_space(at + 1) : NULL;
}

json vsyncd_json_parse(const char *line) {
  const char *end = skip_value(skip_space(line), 0);
  return end && *skip_space(end) == '\0' ? skip_space(line) : NULL;
}

json vsyncd_json_get(json object, const char *key) {
  if (!object || *object != '{') return NULL;
  for (const char *at = skip_space(object + 1); at && *at == '"'; at = next_item(skip_key(at))) {
    if (vsyncd_json_is_string(at, key)) return skip_key(at);
  }
  return NULL;
}

json vsyncd_json_next(json array, json previous) {
  if (!array || *array != '[') return NULL;
  if (previous) return next_item(previous);
  const char *first = skip_space(array + 1);
  return *first == ']' ? NULL : first;
}

bool vsyncd_json_is_true(json value) { return value && *value == 't'; }

bool vsyncd_json_is_string(json value, const char *text) {
  char decoded[64];
  vsyncd_json_string(value, decoded, sizeof decoded);
  return strcmp(decoded, text) == 0;
}

double vsyncd_json_number(json value, double otherwise) {
  if (!value || !skip_number(value)) return otherwise;
  /* The program's own locale may have a comma for the decimal point. */
  const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  if (!plain) return otherwise;
  const double number = strtod_l(value, NULL, plain);
  freelocale(plain);
  return number;
}

int64_t vsyncd_json_integer(json value, int64_t otherwise) {
  if (value && *value == '"') {
    char *end;
    errno = 0;
    const int64_t integer = strtoll(value + 1, &end, 10);
    return errno == 0 && end > value + 1 && *end == '"' ? integer : otherwise;
  }
  const double number = vsyncd_json_number(value, NAN);
  return fabs(number) < 0x1p63 ? llround(number) : otherwise;
}

/* The four hex digits of a \u escape. */
static uint32_t code_unit(const char *escape) {
  return (uint32_t)strtoul((char[]){escape[2], escape[3], escape[4], escape[5], '\0'}, NULL, 16);
}

/* Moves past one escape, or past the two that make a surrogate pair. */
static uint32_t read_escape(const char **at) {
  const char *escape = *at;
  *at += escape[1] == 'u' ? 6 : 2;
  if (escape[1] != 'u') return (uint32_t)"\"\\/\b\f\n\r\t"[strcspn(ESCAPES, (char[]){escape[1], '\0'})];
  const uint32_t high = code_unit(escape);
  if (high < 0xd800 || high > 0xdfff) return high;
  const uint32_t low = skip_word(*at, "\\u") ? code_unit(*at) : 0;
  if (high > 0xdbff || low < 0xdc00 || low > 0xdfff) return REPLACEMENT_CHARACTER;
  *at += 6;
  return 0x10000 + ((high - 0xd800) << 10) + (low - 0xdc00);
}

/* Moves past one character of a string, and returns the length of its UTF-8. */
static size_t read_character(const char **at, char bytes[4]) {
  size_t length = 0;
  if (**at != '\\') {
    do bytes[length++] = *(*at)++;
    while (length < 4 && (**at & 0xc0) == 0x80);
    return length;
  }
  uint32_t code = read_escape(at);
  length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
  if (code < ' ') code = ' ';
  for (size_t i = length - 1; i > 0; i--, code >>= 6) bytes[i] = (char)(0x80 | (code & 0x3f));
  bytes[0] = (char)(length == 1 ? code : (0xff00u >> length) | code);
  return length;
}

void vsyncd_json_string(json value, char *into, size_t size) {
  size_t length = 0;
  for (const char *at = value && *value == '"' ? value + 1 : "\""; *at != '"';) {
    char bytes[4];
    const size_t count = read_character(&at, bytes);
    if (length + count >= size) break;
    memcpy(into + length, bytes, count);
    length += count;
  }
  into[length] = '\0';
}

bool vsyncd_json_append(char *line, size_t size, const char *key, const char *text) {
  if (!text) return true;
  size_t length = strlen(line);
  length += (size_t)snprintf(line + length, size - length, ",\"%s\":\"", key);
  for (const unsigned char *at = (const unsigned char *)text; *at && length < size; at++) {
    const bool is_plain = *at >= ' ' && *at != '"' && *at != '\\';
    length += (size_t)snprintf(line + length, size - length, is_plain ? "%c" : "\\u%04x", *at);
  }
  if (length < size) length += (size_t)snprintf(line + length, size - length, "\"");
  return length < size;
}
