/*
 * Open a store as a libgit2 repository, and print one file from it.
 *
 *	cc read-file.c $(pkg-config --cflags --libs secvc libgit2) -o read-file
 *	./read-file WORKSPACE-OR-NODE HEAD~3:README
 */
#include <stdio.h>

#include <git2.h>
#include <secvc.h>

static int print_file(git_repository *repository, const char *name)
{
	git_object *found = NULL, *blob = NULL;
	int error = git_revparse_single(&found, repository, name);

	if (!error)
		error = git_object_peel(&blob, found, GIT_OBJECT_BLOB);
	if (!error)
		fwrite(git_blob_rawcontent((git_blob *)blob), 1, git_blob_rawsize((git_blob *)blob),
		       stdout);
	else
		fprintf(stderr, "read-file: %s\n", git_error_last()->message);
	git_object_free(blob);
	git_object_free(found);
	return error;
}

int main(int argc, char **argv)
{
	secvc_store *store = NULL;
	git_repository *repository;
	int error;

	if (argc != 3) {
		fputs("usage: read-file WORKSPACE-OR-NODE REV:PATH\n", stderr);
		return 2;
	}
	error = secvc_open(&store, argv[1], 0, NULL);
	if (!error)
		error = secvc_repository(&repository, store);
	if (!error)
		error = print_file(repository, argv[2]);
	else
		fprintf(stderr, "read-file: %s\n", secvc_error());
	secvc_close(store); /* and the repository with it */
	return error || fflush(stdout) != 0 || ferror(stdout);
}
