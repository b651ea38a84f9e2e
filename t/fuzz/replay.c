/* replay TARGET < CORPUS: run a target on each line of hex, and print how many it took and refused.
 */
#include "fuzz.h"

#include <stdio.h>

int main(int argc, char **argv)
{
	size_t capacity = 0, taken = 0, refused = 0;
	char *line = NULL;
	fuzz_fn target;

	require(argc == 2);
	target = fuzz_begin(argv[1]);
	while (getline(&line, &capacity, stdin) > 0) {
		const size_t size = strcspn(line, "\n") / 2;

		require(hex_decode((uint8_t *)line, line, size));
		if (fuzz_run(target, (uint8_t *)line, size))
			taken++;
		else
			refused++;
	}
	free(line);
	printf("%zu %zu\n", taken, refused);
	return 0;
}
