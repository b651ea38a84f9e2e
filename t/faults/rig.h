/*
 * What the tests of faults and races stand on: a scratch directory, and a library that does the
 * same on every run, since it has one thread, seeded randomness and a clock that stands still.
 */
#ifndef SECVC_T_RIG_H
#define SECVC_T_RIG_H

#include "node/node.h"

/* Paths from the scratch directory. Node i is NODES "/i". */
#define LIVE "live"
#define WORK LIVE "/work"
#define NODES LIVE "/nodes"
#define NODES_MAX 8

/* Define what the linker's --wrap puts in a function's place. */
#define WRAP(type, name, parameters)                                                               \
	type __real_##name parameters;                                                             \
	type __wrap_##name parameters;                                                             \
	type __wrap_##name parameters

/* For what the test itself needs, as opposed to what it tests. Any thread may use it. */
#define require(condition) ((condition) ? (void)0 : rig_abort(__FILE__, __LINE__, #condition))
_Noreturn void rig_abort(const char *file, int line, const char *condition);

/* A group's set-up and tear-down for cmocka. */
int rig_set_up(void **state);
int rig_tear_down(void **state);

void rig_seed(uint64_t seed);
/* SECVC_TEST_STRIDE: a test tries one of every so many of its cases, and with 1 all of them. */
size_t rig_stride(void);

/* While set, it is called in place of each sleep, which otherwise takes no time. */
extern void (*rig_sleep)(void);

enum node_call {
	NODE_CREATE,
	NODE_GET,
	NODE_LIST,
	NODE_REMOVE,
	NODE_BEGIN,
	NODE_APPEND,
	NODE_FINISH
};

enum passage {
	PASS,
	REFUSE,
	LOSE_REPLY /* the call is carried out, and fails all the same */
};

/* While set, it is asked before each call of the node table. */
extern enum passage (*node_gate)(uint32_t node, enum node_call call);

#endif
