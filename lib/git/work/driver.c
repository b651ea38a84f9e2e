/* The stage that runs a filter driver. */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "git/work/stages.h"

/* Git runs one driver at a time, and drivers may count on it. */
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;

static void add_quoted(struct buf *out, const char *text)
{
	buf_add_byte(out, '\'');
	for (; *text; text++) {
		if (*text == '\'')
			buf_add_text(out, "'\\''");
		else
			buf_add_byte(out, (uint8_t)*text);
	}
	buf_add_byte(out, '\'');
}

static void expand_command(struct buf *out, const char *command, const char *path)
{
	for (const char *at = command; *at; at++) {
		if (at[0] == '%' && at[1] == 'f')
			add_quoted(out, path);
		else
			buf_add_byte(out, (uint8_t)*at);
		at += at[0] == '%' && (at[1] == 'f' || at[1] == '%');
	}
	buf_text(out);
}

static int start(pid_t *child, char *script, const char *directory, int input, int output)
{
	char shell[] = "sh", option[] = "-c";
	char *arguments[] = { shell, option, script, NULL };
	posix_spawn_file_actions_t actions;
	int reason = posix_spawn_file_actions_init(&actions);

	if (!reason) {
		reason = posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
		if (!reason)
			reason = posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
		if (!reason)
			reason = posix_spawn_file_actions_addchdir_np(&actions, directory);
		if (!reason)
			reason = posix_spawn(child, "/bin/sh", &actions, NULL, arguments, environ);
		posix_spawn_file_actions_destroy(&actions);
	}
	errno = reason;
	return reason ? fail_errno("cannot run '%s'", script) : 0;
}

static int collect(struct tape *out, int fd)
{
	uint8_t part[16384];
	ssize_t got;
	int error = 0;

	while (!error && (got = read(fd, part, sizeof(part)))) {
		if (got > 0)
			error = tape_sink(out, part, (size_t)got);
		else if (errno != EINTR)
			error = fail_errno("cannot read what the filter made of %s", out->name);
	}
	return error;
}

/* The input is a file, not a pipe: a driver that reads none of it can neither block nor signal. */
static int run(struct tape *out, int input, char *script, const char *directory)
{
	int ends[2], status = -1, error;
	pid_t child = -1;

	if (lseek(input, 0, SEEK_SET) || pipe2(ends, O_CLOEXEC))
		return fail_errno("cannot run '%s'", script);
	error = start(&child, script, directory, input, ends[1]);
	close(ends[1]);
	if (!error)
		error = collect(out, ends[0]);
	close(ends[0]);
	while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
		continue;
	return error || !status ? error : fail(SECVC_EINVAL, "'%s' failed", script);
}

int driver_run(struct tape *out, struct tape *in, const char *command, const char *directory)
{
	struct buf script = { 0 };
	int error;

	expand_command(&script, command, in->name);
	error = buf_status(&script);
	if (!error)
		error = tape_flush(in);
	if (!error) {
		pthread_mutex_lock(&turn);
		error = run(out, in->fd, (char *)script.data, directory);
		pthread_mutex_unlock(&turn);
	}
	buf_release(&script);
	return error;
}
