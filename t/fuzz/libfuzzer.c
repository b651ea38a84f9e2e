/* What libFuzzer calls. The program runs the target that it is named after. */
#include "fuzz.h"

int LLVMFuzzerInitialize(const int *argc, char *const *const *argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static fuzz_fn target;

int LLVMFuzzerInitialize(const int *argc, char *const *const *argv)
{
	(void)argc;
	target = fuzz_begin(basename(**argv));
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	fuzz_run(target, data, size);
	return 0;
}
