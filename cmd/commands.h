/* The commands, as `secvc help` lists them: COMMAND(name, "summary") runs cmd_name(). */
/* clang-format off */
GROUP("Make a workspace")
COMMAND(init, "make an empty store, and a workspace on it")
COMMAND(open, "make a workspace on a store that exists")

GROUP("Exchange with git")
COMMAND(import, "copy a git repository into a store")
COMMAND(export, "write the store out as a bare git repository")

GROUP("Work on files")
COMMAND(status, "list what a commit would record")
COMMAND(commit, "record all new, changed and deleted files")
COMMAND(checkout, "switch to a branch or commit, or restore files")
COMMAND(branch, "list, create or delete branches")
COMMAND(tag, "list, create or delete tags")

GROUP("Read the history")
COMMAND(log, "list commits")
COMMAND(show, "show a commit, tag, directory or file")
COMMAND(diff, "compare revisions, or the files with the last commit")
COMMAND(cat, "print a file of any revision")

GROUP("Care for the store")
COMMAND(fsck, "check every byte of every node, or rehearse a loss")
COMMAND(repair, "rewrite what is damaged, missing or stale")
COMMAND(gc, "merge the packs, and drop what no ref reaches")
COMMAND(reshape, "move to another code, mode, layout or set of nodes")

GROUP("Measure")
COMMAND(stats, "show the size, the chains and the read costs of the store")
COMMAND(analyze, "work out the resilience and read costs of a code")

GROUP("Learn")
COMMAND(help, "list the commands, or the options of one")
/* clang-format on */
