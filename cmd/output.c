#include "output.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <git2.h>

#include "report.h"

bool no_pager;

static enum {
	COLOR_UNSET,
	COLOR_AUTO,
	COLOR_ALWAYS,
	COLOR_NEVER
} color;
static int write_errno;
static pid_t pager;
static int real_stderr = -1;

int stdout_sink(void *payload, const void *data, size_t size)
{
	(void)payload;
	if (size == 0 || fwrite(data, 1, size, stdout) == size)
		return 0;
	write_errno = errno;
	return SECVC_EIO;
}

/* The pager ends when it has seen the end of its input and the user has seen enough. */
static void wait_for_pager(void)
{
	close(STDOUT_FILENO);
	if (real_stderr >= 0)
		dup2(real_stderr, STDERR_FILENO);
	waitpid(pager, NULL, 0);
}

int finish_output(int status)
{
	if (fflush(stdout) != 0)
		write_errno = errno;
	if (pager)
		wait_for_pager();
	if (!ferror(stdout))
		return status;
	return complain("cannot write the output: %s", strerror(write_errno ? write_errno : EIO));
}

bool stdout_is_terminal(void)
{
	return pager || isatty(STDOUT_FILENO);
}

/*
 * A setting of the user's git, to be freed, or NULL. Reading them costs more than a short command
 * does, so they are consulted only for a terminal.
 */
static char *git_setting(const char *name)
{
	git_config *config = NULL;
	git_buf value = { 0 };
	char *copy = NULL;

	if (git_libgit2_init() < 0)
		return NULL;
	if (git_config_open_default(&config) == 0 &&
	    git_config_get_string_buf(&value, config, name) == 0)
		copy = strdup(value.ptr);
	git_buf_dispose(&value);
	git_config_free(config);
	return copy;
}

static char *pager_command(void)
{
	const char *chosen = getenv("GIT_PAGER");
	char *configured = chosen ? NULL : git_setting("core.pager");

	if (configured)
		return configured;
	if (!chosen)
		chosen = getenv("PAGER");
	if (!chosen)
		chosen = "if command -v less >/dev/null; then exec less; else exec cat; fi";
	return checked(strdup(chosen));
}

/* Dying first would hand the terminal back to the shell while the pager still draws on it. */
static void on_signal(int number)
{
	wait_for_pager();
	signal(number, SIG_DFL);
	raise(number);
}

static void spawn_pager(char *command, int input)
{
	char *argv[] = { "sh", "-c", command, NULL };
	posix_spawn_file_actions_t actions;

	if (posix_spawn_file_actions_init(&actions) != 0)
		return;
	if (posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO) != 0 ||
	    posix_spawn(&pager, "/bin/sh", &actions, NULL, argv, environ) != 0)
		pager = 0;
	posix_spawn_file_actions_destroy(&actions);
}

/* Once the output is a pipe, the width of the terminal is known by COLUMNS alone. */
static void export_pager_settings(void)
{
	struct winsize window;
	char columns[16];

	if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col) {
		snprintf(columns, sizeof(columns), "%u", window.ws_col);
		setenv("COLUMNS", columns, 0);
	}
	setenv("LESS", "FRX", 0);
	setenv("LV", "-c", 0);
}

void start_pager(void)
{
	static const int signals[] = { SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM };
	char *command;
	int ends[2];

	if (no_pager || pager || !isatty(STDOUT_FILENO))
		return;
	command = pager_command();
	if (*command && strcmp(command, "cat") != 0 && pipe2(ends, O_CLOEXEC) == 0) {
		clear_progress();
		fflush(stdout);
		export_pager_settings();
		spawn_pager(command, ends[0]);
		if (pager && isatty(STDERR_FILENO)) {
			real_stderr = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
			dup2(ends[1], STDERR_FILENO);
		}
		if (pager)
			dup2(ends[1], STDOUT_FILENO);
		close(ends[0]);
		close(ends[1]);
	}
	free(command);
	for (size_t i = 0; pager && i < sizeof(signals) / sizeof(*signals); i++)
		signal(signals[i], on_signal);
}

void option_color(const struct option_spec *option, const char *value)
{
	if (!option->value_name || (value && strcmp(value, "never") == 0))
		color = COLOR_NEVER;
	else if (!value || strcmp(value, "always") == 0)
		color = COLOR_ALWAYS;
	else if (strcmp(value, "auto") == 0)
		color = COLOR_AUTO;
	else
		bad_value(option, value, "always, never or auto");
}

static bool user_wants_no_color(void)
{
	const char *no_color = getenv("NO_COLOR");
	char *setting;
	int enabled = 1;

	if (no_color && *no_color)
		return true;
	setting = git_setting("color.ui");
	if (setting && git_config_parse_bool(&enabled, setting) != 0)
		enabled = strcmp(setting, "never") != 0;
	free(setting);
	return !enabled;
}

bool use_color(void)
{
	const char *terminal = getenv("TERM");

	if (color == COLOR_UNSET || color == COLOR_AUTO) {
		bool able = stdout_is_terminal() && terminal && strcmp(terminal, "dumb") != 0;

		color = able && (color == COLOR_AUTO || !user_wants_no_color()) ? COLOR_ALWAYS
		                                                                : COLOR_NEVER;
	}
	return color == COLOR_ALWAYS;
}
