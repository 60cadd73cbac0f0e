export interface ErrorKind {
  exit: number
  meaning: string
  /** The hint used when the place that throws has nothing more exact to say. */
  hint: string
}

const kind = (exit: number, meaning: string, hint: string): ErrorKind => ({ exit, meaning, hint })

/** Every error code, with its exit code. The error reference is generated from this table. */
// prettier-ignore
export const ERROR_CODES = {
  MODLY_ERROR: kind(1, 'Something unexpected went wrong.', 'Run `modly doctor`. If it passes, run this again with the variable DEBUG=modly:*, and report that with the output of `modly doctor --report`.'),
  'HTTP_<status>': kind(1, 'Modly refused the request. An `error.code` in its answer replaces this code.', "Run `modly doctor`, or pass Modly's log to `modly diagnose`."),
  INVALID_CONTENT_TYPE: kind(1, 'The answer was not JSON.', 'Check that --api-url or MODLY_API_URL points at Modly.'),
  INVALID_CAPABILITIES_PAYLOAD: kind(1, "The bridge's list of capabilities was unusable.", 'Check that MODLY_AUTOMATION_URL points at the bridge.'),
  JOB_FAILED: kind(1, 'The job that was waited for failed.', 'Run `modly diagnose --run <id>`.'),
  DOWNLOAD_FAILED: kind(1, "A model's weights did not download.", 'Run the command again; finished files are kept.'),
  BACKEND_TOO_OLD: kind(1, 'This Modly lacks something that the extension needs.', 'Update Modly.'),
  SCENE_IMPORT_FAILED: kind(1, 'The bridge could not import the mesh.', "Check that Modly's window is open, then try again."),
  LAUNCHER_FAILED: kind(1, "Modly's launcher did not start, or exited with an error.", 'Run `modly config launcher open --foreground` and read its output.'),
  BACKEND_START_FAILED: kind(1, '`backend start` could not bring the backend up. `details.diagnosis` has the cause, where it is known.', 'Read `modly backend logs`, or run `modly doctor`.'),
  CHECK_FAILED: kind(1, 'A check of `doctor` or `ext test` failed.', 'Apply the fix of each failed check, then run `modly doctor` again.'),
  BACKEND_BUSY: kind(1, 'The command would disturb a generation.', 'Wait for the run to end, cancel it, or pass --force.'),
  RUN_FAILED: kind(1, 'A run failed, under `--exit-status` or in `make`.', 'Run `modly diagnose --run <id>`.'),
  RUN_CANCELLED: kind(1, 'A run was cancelled, under `--exit-status` or in `make`.', 'Start it again if you still want its result.'),
  CONVERSION_FAILED: kind(1, 'At least one of the files of `mesh convert` failed. `data.results` has each outcome.', 'Mend what is named for each file, and convert those again. The others are saved.'),
  DEGRADED: kind(1, 'The outcome was degraded, under `--exit-status`.', 'Read the warnings in the result.'),
  INSTALL_FAILED: kind(1, 'An extension could not be set up or loaded. The previous version, if any, is back.', 'Remove the cause that the message names, then run the command again.'),
  STORAGE_FAILED: kind(1, 'A file could not be written or read: the disk is full, read-only or not permitted.', 'Free some space or mend the permissions, then run the command again.'),
  RECORD_UNREADABLE: kind(1, 'A stored record is damaged, or from a newer release.', 'Move that file away. The other records are unaffected.'),
  MCP_SERVER_FAILED: kind(1, 'The command that `mcp install` configured did not serve its tools.', 'Run that command yourself and read its output.'),
  PLUGIN_FAILED: kind(1, "A plugin's command failed.", "See the command's --help, and `modly plugins` for what is installed."),
  INVALID_USAGE: kind(2, 'An unknown command or flag, a missing flag, or a wrong number of arguments.', 'Run `modly help`.'),
  BACKEND_UNAVAILABLE: kind(3, 'Modly did not answer.', 'Open the Modly app or run `modly backend start`.'),
  NOT_FOUND: kind(4, 'The run, file or other thing named does not exist.', 'Check the name or id.'),
  SCENE_IMPORT_UNSUPPORTED: kind(5, 'This Modly has no bridge that imports meshes.', "Open the file from Modly's window instead."),
  TIMEOUT: kind(6, 'A wait or a request ran out of time. The run goes on.', 'Wait again, or raise --timeout-ms.'),
  VALIDATION_ERROR: kind(7, 'An input is missing, malformed or past a limit.', 'Correct the input and try again.'),
  WEIGHTS_MISSING: kind(7, 'A run was not started, because the weights that it needs are missing or not whole.', 'Run `modly model download <model>`.'),
  INVALID_STREAM: kind(7, "Modly's download stream was not in the expected form.", 'Check that --api-url or MODLY_API_URL points at Modly.'),
  EXTENSIONS_DIR_UNRESOLVABLE: kind(7, "Modly's extensions folder was not found, or the one given is not an absolute path to a folder.", "Open the Modly app once, or for a source checkout run `modly backend start --api-dir <checkout>`. Otherwise pass --extensions-dir with an absolute path, or set MODLY_USER_DATA_DIR to the app's folder."),
  EXTENSION_BUSY: kind(7, 'Another command is changing this extension.', 'Wait for it to end. `modly ext setup-status --manifest-id <id> --follow` shows its setup.'),
  FETCH_FAILED: kind(7, 'git could not fetch the repository or the ref.', 'Check the name, the ref and your network. A private repository needs git credentials.'),
  FETCH_TOOL_UNAVAILABLE: kind(7, 'git is not on PATH.', 'Install git from https://git-scm.com, or download the extension and run `modly ext install <folder>`.'),
  MANIFEST_MISSING: kind(7, 'The folder has no manifest.json, so it is not a Modly extension.', 'Name the repository or folder that has manifest.json at its top.'),
  MANIFEST_ID_MISSING: kind(7, 'manifest.json has no id.', 'Add an "id", such as "my-model".'),
  MANIFEST_ID_INVALID: kind(7, 'The extension id is malformed, or belongs to a built-in extension.', 'Use lower-case letters, digits, ".", "_" and "-", starting with a letter or digit.'),
  MANIFEST_INVALID: kind(7, "Modly's installer would refuse the extension, or a link leaves its folder.", 'Correct the extension, or tell its author. `modly ext-dev audit <folder>` lists its faults.'),
  THIRD_PARTY_CONSENT_REQUIRED: kind(7, "The extension's own code would run, and you have not allowed that.", 'Read its code. If you trust it, add --allow-third-party.'),
  SETUP_STAGE_INVALID: kind(7, 'The folder to set up is not a valid extension.', 'Pass the folder that `modly ext stage github` printed, or run `modly ext-dev audit <folder>`.'),
  SETUP_CONTRACT_UNSUPPORTED: kind(7, 'The extension has no setup step.', 'Nothing needs setting up. Install it with `modly ext apply`.'),
  SETUP_INPUT_REQUIRED: kind(7, 'The setup script needs a value that is missing.', 'Give the missing keys in --setup-payload-json.'),
  SETUP_EXECUTION_FAILED: kind(7, "The extension's setup ran and failed.", 'Pass its log to `modly diagnose --file`.'),
  SETUP_PYTHON_EXE_INVALID: kind(7, 'The Python for the setup cannot be run.', 'Open the Modly app once so that it makes its Python, run `modly backend start --api-dir <checkout>`, or pass --python-exe.'),
  SETUP_ALREADY_RUNNING: kind(7, 'A setup is already running in that folder.', 'Follow it with `modly ext setup-status --follow`.'),
  SETUP_STATUS_TARGET_UNRESOLVABLE: kind(7, "It is unclear which extension's setup is meant.", 'Pass --manifest-id, or --stage-path with a folder that has a manifest.json.'),
  APPLY_STAGE_INVALID: kind(7, 'The folder to install is not a valid extension.', 'Pass the folder that `modly ext stage github` printed, or run `modly ext-dev audit <folder>`.'),
  APPLY_SOURCE_MISMATCH: kind(7, 'A --source flag contradicts where the stage came from.', 'Use the repo, ref and resolvedRef that `modly ext stage github` printed.'),
  APPLY_COPY_FAILED: kind(7, 'The stage could not be copied or compiled. The installed version is untouched.', 'Remove the cause that the message names, then run the command again.'),
  APPLY_PROMOTE_FAILED: kind(7, 'The new version could not be moved into place. The installed version was put back.', "Close any program that uses the extension's folder, check its permissions, and try again."),
  EXT_DEV_MANIFEST_MISSING: kind(7, 'The folder to examine has no manifest.json.', "Name the extension's folder, or start one with `modly ext new`."),
  EXT_DEV_MANIFEST_INVALID: kind(7, 'The manifest.json to examine is not a readable JSON object.', 'Correct manifest.json where the message says.'),
  INTERRUPTED: kind(130, 'Ctrl-C ended the command. Runs go on.', 'Run the command again to carry on.'),
} satisfies Record<string, ErrorKind>

export type ErrorCode = keyof typeof ERROR_CODES
