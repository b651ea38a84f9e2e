/* Results as JSON. Build them with Jansson; json_pack() takes a NULL from a failure in its stride.
 */
#ifndef CMD_JSON_H
#define CMD_JSON_H

#include <jansson.h>

/* A string of any bytes: what is not UTF-8 becomes U+FFFD. Use it for all that users named. */
json_t *json_text(const char *text);

/* Add `value`, and take it over. The program ends if either is NULL or memory runs out. */
void json_put(json_t *object, const char *key, json_t *value);
void json_push(json_t *array, json_t *value);

/* Print `value`, in ASCII on a terminal, and release it. */
void print_json(json_t *value);

#endif
