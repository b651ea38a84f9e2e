/* secvc: the options that come before the command, and the way to the command. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "cmd.h"

static const struct command {
	const char *name; /* NULL for the title of a group */
	const char *summary;
	int (*run)(int argc, char **argv);
} commands[] = {
#define GROUP(title) { NULL, title, NULL },
#define COMMAND(name, summary) { #name, summary, cmd_##name },
#include "commands.h"
};

static const struct command *const commands_end = commands + sizeof(commands) / sizeof(*commands);
static const char usage[] = "[-C DIR] [--io-stats FILE] [--no-pager] COMMAND [ARGUMENTS]";
static FILE *io_stats_file;

static const struct command *find_command(const char *name)
{
	for (const struct command *command = commands; command < commands_end; command++)
		if (command->name && strcmp(command->name, name) == 0)
			return command;
	usage_error("'%s' is not a command; 'secvc help' lists them", name);
}

static void list_commands(FILE *out)
{
	fprintf(out, "usage: secvc %s\n   or: secvc --version\n\n", usage);
	fputs("Keep a git history on n disks or buckets so that any k give all of it back.\n", out);
	for (const struct command *command = commands; command < commands_end; command++) {
		if (command->name)
			fprintf(out, "    %-10s%s\n", command->name, command->summary);
		else
			fprintf(out, "\n%s\n", command->summary);
	}
	fputs("\n'secvc COMMAND --help' lists the options of a command; see also secvc(1).\n", out);
}

int cmd_help(int argc, char **argv)
{
	const struct option_spec options[] = { OPT_END };
	struct operands topic = parse_options(argc, argv, "help [COMMAND]", options, 0, 1);
	char *ask[] = { "", "--help", NULL };

	if (topic.count)
		return find_command(topic.items[0])->run(2, ask);
	list_commands(stdout);
	return EXIT_SUCCESS;
}

static void change_directory(const struct option_spec *option, const char *dir)
{
	(void)option;
	if (*dir && chdir(dir) != 0)
		finish(complain("cannot change to '%s': %s", dir, strerror(errno)));
}

static void show_version(const struct option_spec *option, const char *value)
{
	(void)option;
	(void)value;
	printf("secvc %s\n", secvc_version());
	finish(EXIT_SUCCESS);
}

static void show_commands(const struct option_spec *option, const char *value)
{
	(void)option;
	(void)value;
	list_commands(stdout);
	finish(EXIT_SUCCESS);
}

static int write_io_stats(int status)
{
	const secvc_io_stats *io = observer.io;

	fprintf(io_stats_file,
	        "{\"content_symbols\": %" PRIu64 ", \"bytes_read\": %" PRIu64
	        ", \"bytes_written\": %" PRIu64 ", \"requests\": %" PRIu64 "}\n",
	        io->content_symbols, io->bytes_read, io->bytes_written, io->requests);
	if (fclose(io_stats_file) != 0)
		return complain("cannot write the --io-stats: %s", strerror(errno));
	return status;
}

/* Were a standard stream closed, a shard could get its number, and a message be written into it. */
static void occupy_standard_streams(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDONLY) < 0)
			exit(EXIT_FAILURE);
}

int main(int argc, char **argv)
{
	const char *io_stats = NULL;
	const struct option_spec options[] = {
		OPT_CALL('C', NULL, "DIR", change_directory, NULL, "run as if started in DIR"),
		OPT_STRING(0, "io-stats", "FILE", &io_stats, "write the traffic with the nodes"),
		OPT_FLAG('P', "no-pager", &no_pager, "do not page the output"),
		OPT_CALL(0, "version", NULL, show_version, NULL, "print the version"),
		OPT_CALL('h', "help", NULL, show_commands, NULL, "list the commands"),
		OPT_END,
	};
	const struct command *command;
	int first;

	occupy_standard_streams();
	/* Past a limit on file size, a write should fail and be cleaned up, as on a full disk. */
	signal(SIGXFSZ, SIG_IGN);
	at_finish(finish_output);
	first = parse_leading_options(argc, argv, usage, options);
	if (first >= argc) {
		list_commands(stderr);
		finish(EXIT_USAGE);
	}
	command = find_command(argv[first]);
	if (io_stats) {
		io_stats_file = fopen(io_stats, "we");
		if (!io_stats_file)
			finish(complain("cannot write '%s': %s", io_stats, strerror(errno)));
		at_finish(write_io_stats);
	}
	finish(command->run(argc - first, argv + first));
}
