/* Each call of the node table fails in turn. trial.h says what must hold afterwards. */
#include "../faults/rig.h"
#include "../faults/trial.h"

enum extent {
	ONCE,
	REPLY_ONCE,
	THAT_NODE,
	ALL_NODES
};

static struct fault {
	enum extent extent;
	size_t countdown;
	uint32_t broken;
} fault;

static enum passage gate(uint32_t node, enum node_call call)
{
	if (fault.broken >> node & 1)
		return REFUSE;
	if (fault.extent == REPLY_ONCE && call != NODE_FINISH && call != NODE_REMOVE &&
	    call != NODE_CREATE)
		return PASS;
	if (!fault.countdown || --fault.countdown)
		return PASS;
	fault.broken = fault.extent == ALL_NODES   ? UINT32_MAX
	               : fault.extent == THAT_NODE ? 1U << node
	                                           : 0;
	return fault.extent == REPLY_ONCE ? LOSE_REPLY : REFUSE;
}

static void arm(void)
{
	node_gate = gate;
}

static void sweep(struct trial *trial, enum extent extent)
{
	for (size_t call = 1;; call += rig_stride()) {
		struct outcome outcome;

		fault = (struct fault){ extent, call, 0 };
		outcome = trial_run(trial, arm);
		if (fault.countdown)
			return;
		if (extent == THAT_NODE)
			outcome.broken = fault.broken;
		trial_judge(trial, &outcome, "call %zu", call);
	}
}

static void fail_once(struct trial *trial)
{
	sweep(trial, ONCE);
}

static void lose_a_reply(struct trial *trial)
{
	sweep(trial, REPLY_ONCE);
}

static void break_one_node(struct trial *trial)
{
	sweep(trial, THAT_NODE);
}

static void break_all_nodes(struct trial *trial)
{
	sweep(trial, ALL_NODES);
}

int main(int argc, char **argv)
{
	static const struct sweep sweeps[] = {
		{ "survives the failure of any one call", fail_once },
		{ "survives a write that fails and yet is made", lose_a_reply },
		{ "survives a node that goes at any call", break_one_node },
		{ "survives all nodes going at any call", break_all_nodes },
	};

	return trial_main(sweeps, ARRAY_SIZE(sweeps), argc, argv);
}
